package textfile

import (
	"fmt"
	"iter"
	"strings"
)

// Suggest returns "; did you mean ...?" with the text that is nearest to a mistyped
// one, for the end of an error message. It returns nothing if no text is near.
func Suggest(typed string, texts iter.Seq[string]) string {
	want := []rune(strings.ToLower(typed))
	best := ""
	fewestEdits := len(want)/3 + 1 // a text is near if it takes fewer than this
	for text := range texts {
		if text == "" {
			continue
		}
		edits := editDistance(want, []rune(strings.ToLower(text)))
		winsTie := edits == fewestEdits && text < best
		if edits < fewestEdits || winsTie {
			best, fewestEdits = text, edits
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %.60q?", best)
}

// editDistance returns the Levenshtein distance: how many runes must be inserted, deleted or replaced.
func editDistance(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i, x := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j, y := range b {
			replacing := diagonal
			if x != y {
				replacing++
			}
			diagonal = row[j+1]
			row[j+1] = min(replacing, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

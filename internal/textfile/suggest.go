package textfile

import (
	"fmt"
	"iter"
	"strings"
)

// Suggest returns, for the end of a refusal, the one of some texts that a
// mistyped one is nearest to, or nothing if none is near.
func Suggest(typed string, texts iter.Seq[string]) string {
	want := []rune(strings.ToLower(typed))
	best, least := "", len(want)/3+1
	for text := range texts {
		if d := distance(want, []rune(strings.ToLower(text))); text != "" && (d < least || d == least && best != "" && text < best) {
			best, least = text, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %.60q?", best)
}

// distance is Levenshtein's.
func distance(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i, x := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j, y := range b {
			if x != y {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

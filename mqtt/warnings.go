package mqtt

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tinylib/msgp/msgp"
)

// maxWarnings limits the warnings of a message. The last says that there are more.
const maxWarnings = 16

// Warnings is a list of texts, held as lines so that an Ack can be compared. The zero value is empty.
type Warnings string

// Add appends a warning, unless the list has it or is full.
func (w *Warnings) Add(format string, args ...any) {
	text := clip(fmt.Sprintf(format, args...))
	text = strings.ReplaceAll(text, "\n", " ")
	list := w.List()
	switch {
	case len(list) >= maxWarnings || slices.Contains(list, text):
	case len(list) == maxWarnings-1:
		*w += "and more\n"
	default:
		*w += Warnings(text) + "\n"
	}
}

// List returns the warnings.
func (w Warnings) List() []string {
	return strings.FieldsFunc(string(w), func(c rune) bool { return c == '\n' })
}

// IsZero reports whether there is none.
func (w Warnings) IsZero() bool { return w == "" }

// MarshalMsg implements msgp.Marshaler, as a list of strings.
func (w Warnings) MarshalMsg(b []byte) ([]byte, error) {
	b = msgp.AppendArrayHeader(b, uint32(len(w.List())))
	for _, text := range w.List() {
		b = msgp.AppendString(b, text)
	}
	return b, nil
}

// Msgsize implements msgp.Sizer.
func (w Warnings) Msgsize() int {
	return msgp.ArrayHeaderSize + len(w) + maxWarnings*msgp.StringPrefixSize
}

func (d *decoder) warnings() (w Warnings) {
	texts := listOf(d, maxCounters, func() string { return d.text(maxTextBytes) })
	for _, text := range texts {
		w.Add("%s", text)
	}
	return w
}

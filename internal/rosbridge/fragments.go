package rosbridge

import "math"

// fragment is a part of a JSON message that was over rosbridge's max_message_size.
type fragment struct {
	Data   string  `json:"data"`
	Number int     `json:"num"`
	Total  float64 `json:"total"` // rosbridge 2.0 leaves a fraction on it
}

// joiner puts fragments together. They come in order, and all but the last have the same size.
type joiner struct {
	limit int // bytes in a whole message

	text     []byte
	next     int  // the number of the fragment that is due
	skipping bool // the present message was refused
}

// add returns the whole message with its last fragment, and nil before.
// A message that must be refused gives one error, and the rest of it is skipped.
func (j *joiner) add(f fragment) ([]byte, error) {
	total := math.Floor(f.Total)
	if f.Number == 0 {
		// The message's size is known to within one fragment before any memory is taken.
		size := float64(len(f.Data))
		least := (total - 1) * size
		if !(total >= 1) || size == 0 {
			return nil, j.refuse("a fragment is empty or has no total")
		}
		if least >= float64(j.limit) {
			return nil, j.refuse("fragments of more than %.0f bytes in all are over the limit of %d", least, j.limit)
		}
		j.text = make([]byte, 0, int(min(least+size, float64(j.limit))))
		j.next = 0
		j.skipping = false
	}
	switch {
	case j.skipping:
		return nil, nil
	case f.Number != j.next:
		return nil, j.refuse("fragment %d came in place of %d", f.Number, j.next)
	case len(j.text)+len(f.Data) > j.limit:
		return nil, j.refuse("fragments of %d bytes in all are over the limit of %d", len(j.text)+len(f.Data), j.limit)
	}

	j.text = append(j.text, f.Data...)
	j.next++
	if float64(j.next) < total {
		return nil, nil
	}
	whole := j.text
	j.text = nil
	j.next = 0
	return whole, nil
}

func (j *joiner) refuse(format string, args ...any) error {
	j.text = nil
	j.skipping = true
	return malformed(format, args...)
}

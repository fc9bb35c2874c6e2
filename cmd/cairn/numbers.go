package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// parseNumbers reads finite numbers that commas or spaces separate. It returns nil if anything else is among them.
func parseNumbers(text []byte) (numbers []float64) {
	separates := func(c rune) bool { return c == ',' || unicode.IsSpace(c) }
	for word := range strings.FieldsFuncSeq(string(text), separates) {
		x, err := strconv.ParseFloat(word, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return nil
		}
		numbers = append(numbers, x)
	}
	return numbers
}

// corners is the value of one --area: a corner, or several in a row.
type corners struct{ list [][2]float64 }

func (c *corners) UnmarshalText(text []byte) error {
	numbers := parseNumbers(text)
	if len(numbers) == 0 || len(numbers)%2 != 0 {
		return fmt.Errorf("%.40q is not a corner such as 1.5,2", text)
	}
	for i := 0; i < len(numbers); i += 2 {
		c.list = append(c.list, [2]float64(numbers[i:]))
	}
	return nil
}

// heights is the lowest and the highest z, in metres.
type heights [2]float64

func (h *heights) UnmarshalText(text []byte) error {
	numbers := parseNumbers(text)
	if len(numbers) != len(h) {
		return fmt.Errorf("%.40q is not a lowest and a highest z, such as 3,5.5", text)
	}
	*h = heights(numbers)
	return nil
}

// disc is x, y and a radius, in metres.
type disc [3]float64

func (d *disc) UnmarshalText(text []byte) error {
	numbers := parseNumbers(text)
	if len(numbers) != len(d) {
		return fmt.Errorf("%.40q is not x, y and a radius, such as 3,2,0.5", text)
	}
	*d = disc(numbers)
	return nil
}

// avoidFlag names the discs that a query closes.
type avoidFlag struct {
	Avoid []disc `sep:"none" placeholder:"X,Y,RADIUS" help:"Keep out of this disc, in metres. Repeat for several."`
}

// discs returns the value for a query's Avoid, whose limits the query's Validate checks.
func (f avoidFlag) discs() (discs [][3]float64) {
	for _, d := range f.Avoid {
		discs = append(discs, d)
	}
	return discs
}

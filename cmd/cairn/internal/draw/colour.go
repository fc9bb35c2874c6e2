package draw

import (
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
)

const plainFloor = "#eceef1"

// Their number is prime, so that rooms numbered in a pattern still differ.
var roomColours = [...]string{
	"#cfe3f5", "#fbe3c0", "#d3ebcf", "#f6d3d6", "#dfd8f2", "#f6f0bf",
	"#c8ebe6", "#f3d7ec", "#e3ecc0", "#f8d8c4", "#d2daf7",
}

func isCorridor(room graphstore.Node) bool {
	words := strings.ToLower(room.Name + " " + room.Label)
	return strings.Contains(words, "corridor") || strings.Contains(words, "hallway")
}

// shade is the colour of the learned factors below a limit.
type shade struct {
	below             graphstore.Factor
	name, floor, line string
}

const usualRank = 1

var shades = [...]shade{
	{850, "faster than usual", "#cfe3f5", "#2c7bb6"},
	{1200, "usual pace or not driven", plainFloor, ""},
	{2000, "1.2 to 2 times slower", "#fdeab4", "#e3a008"},
	{4000, "2 to 4 times slower", "#fbc79a", "#e8590c"},
	{0, "over 4 times slower", "#f5b3ae", "#b91c1c"},
}

func rankOf(f graphstore.Factor) int {
	return slices.IndexFunc(shades[:], func(s shade) bool { return f < s.below || s.below == 0 })
}

func shadeOf(f graphstore.Factor) shade { return shades[rankOf(f)] }

package way

import "math"

// Bulge bounds how far a way of some length can stray from the line through its ends, which are a chord apart.
// The way stays inside the ellipse that has those ends as its foci, and this is half of that ellipse's width.
func Bulge(length, chord float64) float64 {
	squaredWidth := (length - chord) * (length + chord)
	return float64(math.Sqrt(max(0, squaredWidth)) / 2)
}

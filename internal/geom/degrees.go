package geom

import "math"

// Degrees is the inverse of SinCos, from -180 to 180. It iterates, because math.Atan2 differs by architecture.
func Degrees(sin, cos float64) float64 {
	angle := 0.0
	if cos < 0 {
		angle = math.Copysign(180, sin)
	}
	for range 5 { // each round triples the correct digits
		s, c := SinCos(angle)
		sineOfError := float64(c*sin) - float64(s*cos)
		angle += float64(sineOfError * (180 / math.Pi))
	}
	return angle
}

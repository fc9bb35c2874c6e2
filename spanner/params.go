package spanner

import (
	"cmp"
	"fmt"
	"math"
)

// The defaults of Params. docs/dlite.md has the measurements behind them.
const (
	DefaultEps   = 0.05
	DefaultAlpha = 3.0
	DefaultC     = 0.001
)

// Limits on Params.
const (
	MaxAlpha = 100
	MaxC     = 1e6
)

// Params are the parameters of Algorithm 1, for a graph of n nodes. The zero
// value means the defaults.
type Params struct {
	Eps   float64 // each place starts with its n^Eps lightest edges; above 0, at most 1
	P     float64 // the chance that a cross-layer edge is sampled
	Alpha float64 // the stretch of the greedy spanner; above 2
	C     float64 // scales the stretch that a route may have; above 0
	Seed  uint64  // of the sample
}

func (p Params) withDefaults() Params {
	p.Eps = cmp.Or(p.Eps, DefaultEps)
	p.Alpha = cmp.Or(p.Alpha, DefaultAlpha)
	p.C = cmp.Or(p.C, DefaultC)
	return p
}

// Validate returns an error that names a parameter out of range.
func (p Params) Validate() error {
	p = p.withDefaults()
	switch { // each test is negated, so that NaN fails it
	case !(p.Eps > 0 && p.Eps <= 1):
		return fmt.Errorf("eps is %g; it must be above 0 and at most 1", p.Eps)
	case !(p.P >= 0 && p.P <= 1):
		return fmt.Errorf("p is %g; it must be from 0 to 1", p.P)
	case !(p.Alpha > 2 && p.Alpha <= MaxAlpha):
		return fmt.Errorf("alpha is %g; it must be above 2 and at most %d", p.Alpha, MaxAlpha)
	case !(p.C > 0 && p.C <= MaxC):
		return fmt.Errorf("c is %g; it must be above 0 and at most %.0f", p.C, MaxC)
	}
	return nil
}

// Beta returns the distortion that Routes guarantees: c·n^((1-eps)/2)·alpha.
func (g *Graph) Beta(p Params) float64 {
	p = p.withDefaults()
	return p.C * power(g.size(), (1-p.Eps)/2) * p.Alpha
}

func (g *Graph) size() float64 { return float64(len(g.places) + len(g.groups)) }

// power returns x^y for y from 0 to 1. It uses only square roots and products,
// which unlike math.Pow give the same bits on every architecture.
func power(x, y float64) float64 {
	result := 1.0
	// Each binary digit of y stands for one more square root of x.
	for digit := 1.0; y > 0 && x > 1; digit /= 2 {
		if y >= digit {
			result *= x
			y -= digit
		}
		x = math.Sqrt(x)
	}
	return result
}

package waypoint

import "slices"

// legLoad says how the objective depends on one leg in one direction, summed over the trips that take it.
//
// The objective, which the planner minimises, has the term e + (20·e/d)² for each trip of d metres that is driven
// e metres too far. The square keeps one trip from paying for the rest. Since the term is quadratic, two sums give
// the effect of any change to the leg.
type legLoad struct {
	slope float64 // the first derivative by the metres lost on the leg
	curve float64 // half of the second derivative
}

// tripLoad returns one trip's load and its term of the objective, from its d and e.
func tripLoad(shortest, excess float64) (load legLoad, penalty float64) {
	const (
		weight          = 20 * 20
		shortTripMetres = 5.0 // a shorter trip counts as this long, since its ratio e/d says little
	)
	shortest = max(shortest, shortTripMetres)
	curve := weight / (shortest * shortest)
	rise := float64(curve * excess)
	return legLoad{slope: 1 + rise + rise, curve: curve}, float64(excess * (1 + rise))
}

func (l legLoad) plus(m legLoad) legLoad { return legLoad{l.slope + m.slope, l.curve + m.curve} }

// gain returns the fall in the objective if the leg is driven in so many metres less.
func (l legLoad) gain(saved float64) float64 {
	meanSlope := max(l.slope-float64(l.curve*saved), l.leastSlope())
	return float64(saved * meanSlope)
}

// after returns the load once so many metres are saved.
func (l legLoad) after(saved float64) legLoad {
	slope := max(l.slope-float64(2*l.curve*saved), l.leastSlope())
	return legLoad{slope: slope, curve: l.curve}
}

// leastSlope is the floor under a falling slope: on a leg that any trip takes, a metre always counts for a metre.
func (l legLoad) leastSlope() float64 { return min(l.slope, 1) }

// route sends every trip the way that the receiver would choose, and returns the objective.
// It renews the loads of the legs, and drops those that no trip takes.
func (p *Planner) route() float64 { return p.routeEach(func(*trip, []hop) {}) }

// routeEach is route, but also visits each trip with its way, once its excess is known.
func (p *Planner) routeEach(visit func(*trip, []hop)) (objective float64) {
	for _, l := range p.legs {
		l.load = [2]legLoad{}
	}
	for t, way := range p.ways() {
		var cost, loss float64
		for _, h := range way {
			cost += h.metres
			loss += p.loss(h.leg, h.from)
		}
		shortest := t.path.metres()
		t.detour = cost - shortest
		t.excess = max(0, t.detour+loss)
		load, penalty := tripLoad(shortest, t.excess)
		for _, h := range way {
			h.load[h.from] = h.load[h.from].plus(load)
		}
		objective += penalty
		visit(t, way)
	}
	for _, l := range slices.Backward(p.legs) {
		if l.slope() == 0 {
			p.remove(l)
		}
	}
	return objective + p.priceOfLegs()
}

// priceOfLegs returns the part of the objective that pays for sending the legs.
func (p *Planner) priceOfLegs() float64 { return float64(p.basePrice * float64(len(p.legs))) }

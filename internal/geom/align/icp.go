package align

// contact is a facet of the moving surface and the wall of the fixed one that it is drawn to.
type contact struct {
	at     vec     // where the moving facet lies now
	normal vec     // of the two walls
	gap    float64 // metres along the normal, from the facet to the wall
	weight float64
}

// contact finds the wall for a moving facet that now lies at a point, and is turned as given.
func (m *matcher) contact(f *facet, at, turn vec, reach float64) (contact, bool) {
	normal := f.normal.turned(turn)
	other := m.fixed.nearest(at, normal, reach)
	if other == nil {
		return contact{}, false
	}
	normal = normal.plus(other.normal).unit()
	gap := other.at.minus(at).dot(normal)

	// Cauchy's weight lets a wall that is far off pull only a little.
	relative := 3 * gap / reach
	weight := f.length / (1 + float64(relative*relative))
	return contact{at: at, normal: normal, gap: gap, weight: weight}, true
}

// settle improves a pose by iterative closest points, with distances from point to line. Each round looks for
// walls within the next of the reaches, in metres.
func (m *matcher) settle(p pose, facets []facet, reaches ...float64) pose {
	for _, reach := range reaches {
		contacts := m.contacts[:0]
		for i := range facets {
			f := &facets[i]
			c, ok := m.contact(f, p.apply(f.at), p.turn, reach+m.cell)
			if ok {
				contacts = append(contacts, c)
			}
		}
		m.contacts = contacts
		if len(contacts) == 0 {
			break
		}
		p = closeGaps(contacts).after(p)
	}
	return p
}

// closeGaps returns the small motion that best closes the gaps: one step of Gauss and Newton.
func closeGaps(contacts []contact) pose {
	const damping = 0.1 // keeps a map still along a plain corridor

	var centre vec
	for _, c := range contacts {
		centre = centre.plus(c.at)
	}
	centre = centre.times(1 / float64(len(contacts)))

	var stiffness symmetric
	var force, coupling vec
	var torque, inertia float64
	for _, c := range contacts {
		lever := c.at.minus(centre).cross(c.normal)
		stiffness.add(c.normal, c.weight)
		force = force.plus(c.normal.times(c.weight * c.gap))
		coupling = coupling.plus(c.normal.times(c.weight * lever))
		torque += float64(c.weight * lever * c.gap)
		inertia += float64(c.weight * lever * lever)
	}

	// Eliminating the shift leaves one equation for the angle.
	shiftAlone := stiffness.solve(force, damping)
	shiftPerRadian := stiffness.solve(coupling, damping)
	angle := (torque - coupling.dot(shiftAlone)) / (inertia + damping - coupling.dot(shiftPerRadian))
	shift := shiftAlone.minus(shiftPerRadian.times(angle))
	turn := vec{1, angle}.unit()
	return pose{turn: turn, shift: centre.plus(shift).minus(centre.turned(turn))}
}

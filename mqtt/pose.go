package mqtt

// Encode returns the pose's payload.
func (p Pose) Encode(encoding Encoding) []byte { return encode(&p, encoding) }

// DecodePose reads a pose. A position without z is at the height 0.
func DecodePose(payload []byte) (p Pose, _ error) {
	var timed, placed bool
	field := func(d *decoder, key string) {
		switch key {
		case "t":
			p.Time = d.number()
			timed = true
		case "pos":
			p.Pos = d.point()
			placed = true
		}
	}
	if err := decode(payload, MaxQueryBytes, BadMessage, field); err != nil {
		return Pose{}, err
	}
	if !timed || !placed {
		return Pose{}, Errorf(BadMessage, "a pose needs t and pos")
	}
	return p, nil
}

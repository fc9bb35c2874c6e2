package mqtt

// Encode returns the pin's payload.
func (p Pin) Encode(encoding Encoding) []byte { return encode(&p, encoding) }

// DecodePin reads a pin. With an error it is empty but for the ID, if that can be read.
func DecodePin(payload []byte) (p Pin, _ error) {
	if err := decode(payload, MaxQueryBytes, BadUpdate, p.decodeField); err != nil {
		return salvagePin(payload), err
	}
	return p, nil
}

func salvagePin(payload []byte) (p Pin) {
	salvage(payload, "id", p.decodeField)
	return p
}

func (p *Pin) decodeField(d *decoder, key string) {
	switch key {
	case "id":
		p.ID = d.tag()
	case "pin":
		p.Pin = listOf(d, MaxPins, d.nodeID)
	case "unpin":
		p.Unpin = listOf(d, MaxPins, d.nodeID)
	default:
		d.ignore(key)
		p.Ignored = d.ignored
	}
}

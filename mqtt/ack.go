package mqtt

// Encode returns the ack's payload.
func (a Ack) Encode(encoding Encoding) []byte {
	a.Error = a.Error.clipped()
	return encode(&a, encoding)
}

// Err returns the ack's *Error, or nil if the change was made.
func (a Ack) Err() error { return failure(a.Status, a.Error) }

// DecodeAck reads an ack.
func DecodeAck(payload []byte) (a Ack, _ error) {
	if err := decode(payload, MaxQueryBytes, BadMessage, a.decodeField); err != nil {
		return Ack{}, err
	}
	if a.Status != OK && a.Status != Failed {
		return Ack{}, Errorf(BadMessage, "the status %q is not ok or error", a.Status)
	}
	return a, nil
}

func (a *Ack) decodeField(d *decoder, key string) {
	switch key {
	case "boot":
		a.Boot = d.tag()
	case "seq":
		a.Seq = d.natural()
	case "id":
		a.ID = d.tag()
	case "status":
		a.Status = Outcome(d.text(MaxNameBytes))
	case "revision":
		a.Revision = d.natural()
	case "repeat":
		a.Repeat = d.truth()
	case "error":
		a.Error = d.cause()
	case "warnings":
		a.Warnings = d.warnings()
	case "gap":
		a.Gap = new(Gap)
		d.object(func(key string) {
			switch key {
			case "from":
				a.Gap.From = d.natural()
			case "to":
				a.Gap.To = d.natural()
			}
		})
	}
}

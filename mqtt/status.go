package mqtt

import (
	"maps"
	"slices"

	"github.com/tinylib/msgp/msgp"
)

// State says whether a robot answers.
type State string

// The states.
const (
	Online  State = "online"
	Offline State = "offline" // it said goodbye
	Lost    State = "lost"    // the broker says so, as its last will
)

// Counters count events by name since a robot started.
type Counters map[string]uint64

// MarshalMsg implements msgp.Marshaler, in order of name.
func (c Counters) MarshalMsg(b []byte) ([]byte, error) {
	b = msgp.AppendMapHeader(b, uint32(len(c)))
	for _, name := range slices.Sorted(maps.Keys(c)) {
		b = msgp.AppendString(b, name)
		b = msgp.AppendUint64(b, c[name])
	}
	return b, nil
}

// Msgsize implements msgp.Sizer.
func (c Counters) Msgsize() int { return msgp.MapHeaderSize + len(c)*(MaxNameBytes+msgp.Uint64Size) }

// Encode returns the status's payload, which is always JSON.
func (s Status) Encode() []byte {
	s.LastError = clip(s.LastError)
	return encode(&s, JSON)
}

// MarshalJSON writes the status as it is published.
func (s Status) MarshalJSON() ([]byte, error) { return s.Encode(), nil }

// DecodeStatus reads a status.
func DecodeStatus(payload []byte) (s Status, _ error) {
	if err := decode(payload, MaxQueryBytes, BadMessage, s.decodeField); err != nil {
		return Status{}, err
	}
	if s.State == "" {
		return Status{}, Errorf(BadMessage, "a status needs a state")
	}
	return s, nil
}

func (s *Status) decodeField(d *decoder, key string) {
	switch key {
	case "robot":
		s.Robot = d.text(MaxNameBytes)
	case "state":
		s.State = State(d.text(MaxNameBytes))
	case "places":
		s.Places = d.count()
	case "edges":
		s.Edges = d.count()
	case "rooms":
		s.Rooms = d.count()
	case "objects":
		s.Objects = d.count()
	case "revision":
		s.Revision = d.natural()
	case "frame":
		s.Frame = d.text(MaxNameBytes)
	case "extent":
		s.Extent = d.extent()
	case "version":
		s.Version = d.text(maxTextBytes)
	case "memory":
		s.Memory = d.memory()
	case "counters":
		s.Counters = d.counters()
	case "pruning":
		s.Pruning = d.pruning()
	case "stored_places":
		s.StoredPlaces = d.count()
	case "pose":
		s.Pose = new(d.point())
	case "pins":
		s.Pins = d.count()
	case "last_error":
		s.LastError = d.text(maxTextBytes)
	}
}

func (d *decoder) extent() *Extent {
	e := new(Extent)
	d.object(func(key string) {
		switch key {
		case "min":
			e.Min = d.point()
		case "max":
			e.Max = d.point()
		}
	})
	return e
}

func (d *decoder) memory() (m Memory) {
	d.object(func(key string) {
		switch key {
		case "cap":
			m.Cap = d.size()
		case "resident":
			m.Resident = d.size()
		case "peak":
			m.Peak = d.size()
		case "map":
			m.Map = d.size()
		}
	})
	return m
}

func (d *decoder) counters() Counters {
	counters := make(Counters)
	d.object(func(name string) {
		if len(counters) == maxCounters {
			d.failAs(TooLarge, "counter %d is over the limit of %d", len(counters)+1, maxCounters)
		}
		counters[name] = d.natural()
	})
	return counters
}

func (d *decoder) pruning() *Pruning {
	p := new(Pruning)
	d.object(func(key string) {
		switch key {
		case "removed_places":
			p.RemovedPlaces = d.count()
		case "removed_edges":
			p.RemovedEdges = d.count()
		case "stretch":
			p.Stretch = d.amount()
		}
	})
	return p
}

package mqtt

import (
	"maps"
	"math"
	"slices"
	"strings"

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

// Limits on Status.Adrift. Even with every byte escaped, the list leaves room for the rest of a status.
const (
	maxAdrift      = 32
	maxAdriftBytes = 200 // of each text
)

// Encode returns the status's payload, which is always JSON. To stay within MaxQueryBytes,
// it leaves out the areas of the last zones, and if that is not enough, the last zones.
func (s Status) Encode() []byte {
	s.LastError = clip(s.LastError)
	s.Adrift = clipAdrift(s.Adrift)
	s.Zones = roundZones(s.Zones)
	const step = 16 // zones to shorten or drop before trying again
	withArea := len(s.Zones)
	for {
		payload := encode(&s, JSON)
		switch {
		case len(payload) <= MaxQueryBytes || len(s.Zones) == 0:
			return payload
		case withArea > 0:
			withArea = max(0, withArea-step)
			for i := withArea; i < len(s.Zones); i++ {
				s.Zones[i].Area = nil
			}
		default:
			s.Zones = s.Zones[:max(0, len(s.Zones)-step)]
		}
	}
}

func clipAdrift(adrift []string) (clipped []string) {
	for _, text := range adrift[:min(len(adrift), maxAdrift)] {
		head := text[:min(len(text), maxAdriftBytes)]
		clipped = append(clipped, strings.ToValidUTF8(head, ""))
	}
	return clipped
}

// roundZones returns a copy with corners in whole centimetres and times in whole seconds.
func roundZones(zones []Zone) (rounded []Zone) {
	for _, z := range zones[:min(len(zones), MaxZones)] {
		z.Seconds = math.Ceil(z.Seconds) // Rounding down to 0 would say that it never ends.
		z.Area = slices.Clone(z.Area)
		for i, xy := range z.Area {
			z.Area[i] = [2]float64{metres(centimetres(xy[0])), metres(centimetres(xy[1]))}
		}
		rounded = append(rounded, z)
	}
	return rounded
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
	case "zones":
		s.Zones = listOf(d, MaxZones, d.zone)
	case "adrift":
		s.Adrift = listOf(d, maxAdrift, func() string { return d.text(maxTextBytes) })
	case "pins":
		s.Pins = d.count()
	case "grid":
		s.Grid = d.gridStatus()
	case "aligns":
		s.Aligns = d.truth()
	case "frames":
		s.Frames = listOf(d, MaxFrameLinks, d.frameLink)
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

package mqtt

import "math"

// Encode returns the query's payload.
func (q *Query) Encode(encoding Encoding) []byte { return encode(q, encoding) }

// DecodeQuery reads a query and sets its Encoding to the one to answer in.
// Even with an error it returns a query, with the ID if that can be read.
func DecodeQuery(payload []byte) (*Query, error) {
	q := &Query{Encoding: EncodingOf(payload)}
	if err := decode(payload, MaxQueryBytes, BadQuery, q.decodeField); err != nil {
		return salvageQuery(payload), err
	}
	return q, q.Validate()
}

func (q *Query) decodeField(d *decoder, key string) {
	switch key {
	case "id":
		q.ID = d.tag()
	case "sources":
		q.Sources = listOf(d, MaxTerminals, d.terminal)
	case "targets":
		q.Targets = listOf(d, MaxTerminals, d.terminal)
	case "max_nodes":
		q.MaxNodes = d.count()
	case "max_bytes":
		q.MaxBytes = d.count()
	case "link_bps":
		q.LinkBPS = d.amount()
	case "link_seconds":
		q.LinkSeconds = d.amount()
	case "radius":
		q.Radius = d.amount()
	case "sight":
		q.Sight = d.amount()
	case "avoid":
		q.Avoid = listOf(d, MaxAvoid, d.disc)
	case "zones":
		q.Zones = listOf(d, MaxZones, d.zone)
	case "place_layer":
		q.PlaceLayer = d.text(MaxNameBytes)
	case "overview":
		q.Overview = d.truth()
	case "grid":
		q.Grid = d.truth()
	case "algorithm":
		q.Algorithm = d.text(MaxNameBytes)
	case "frame":
		q.Frame = d.frame()
	case "encoding":
		if name := Encoding(d.text(MaxNameBytes)); name == JSON || name == MessagePack {
			q.Encoding = name
		} else {
			d.fail("%q is not json or msgpack", name)
		}
	case "deadline_ms":
		q.DeadlineMS = d.count()
	case "stats":
		q.Stats = d.truth()
	case "exits":
		q.Exits = d.count()
	case "survey":
		q.Survey = d.truth()
	case "meet":
		q.Meeting = d.meeting()
	}
}

// salvageQuery reads what it takes to refuse a query, however broken the rest is.
func salvageQuery(payload []byte) *Query {
	q := &Query{Encoding: EncodingOf(payload)}
	for _, wanted := range []string{"id", "encoding"} {
		salvage(payload, wanted, q.decodeField)
	}
	return q
}

// salvage hands one key of a message to field, if it comes before any fault of syntax.
func salvage(payload []byte, wanted string, field func(*decoder, string)) {
	head := payload[:min(len(payload), MaxMessageBytes)]
	_ = decode(head, MaxMessageBytes, "", func(d *decoder, key string) {
		if key == wanted {
			field(d, key)
			d.fail("found") // stop reading
		}
	})
}

// Validate returns an *Error if no robot could answer the query.
func (q *Query) Validate() error {
	most := max(len(q.Sources), len(q.Targets))
	switch {
	case countTrue(q.Exits > 0, q.Survey, q.Meeting != nil, q.Overview, q.Grid) > 1:
		return Errorf(BadQuery, "exits, survey, meet, overview and grid exclude each other")
	case len(q.PlaceLayer) > 1:
		return Errorf(BadQuery, "the place layer %.20q is not one letter, such as the p of p12", q.PlaceLayer)
	case q.lacksTerminals():
		return Errorf(BadQuery, "a query needs sources and targets")
	case most > MaxTerminals:
		return Errorf(TooLarge, "%d sources or targets are over the limit of %d", most, MaxTerminals)
	case q.Meeting != nil && (len(q.Meeting.Spots) > MaxTerminals || len(q.Meeting.Covers) > MaxCovers):
		return Errorf(TooLarge, "%d spots and %d covers are over the limits of %d and %d",
			len(q.Meeting.Spots), len(q.Meeting.Covers), MaxTerminals, MaxCovers)
	case q.Exits > MaxTerminals:
		return Errorf(TooLarge, "%d exits are over the limit of %d", q.Exits, MaxTerminals)
	case min(q.Exits, q.MaxNodes, q.MaxBytes, q.DeadlineMS) < 0, !(q.LinkBPS >= 0 && q.LinkSeconds >= 0):
		return Errorf(BadQuery, "a budget or the deadline is not a number from 0 up")
	case !(q.Radius >= 0 && q.Sight >= 0):
		return Errorf(BadQuery, "the radius or the sight is not a number from 0 up")
	case (q.LinkBPS == 0) != (q.LinkSeconds == 0):
		return Errorf(BadQuery, "link_bps and link_seconds need each other")
	}
	return q.validateZones()
}

// lacksTerminals reports whether the query is without terminals that its kind needs.
func (q *Query) lacksTerminals() bool {
	if q.Survey || q.Overview || q.Grid || q.Meeting != nil {
		return false
	}
	needsTargets := q.Exits == 0
	return len(q.Sources) == 0 || needsTargets && len(q.Targets) == 0
}

func countTrue(conditions ...bool) int {
	count := 0
	for _, condition := range conditions {
		if condition {
			count++
		}
	}
	return count
}

// ByteBudget returns the lesser of MaxBytes and what the link carries in its
// time, or 0 if the query has neither.
func (q *Query) ByteBudget() int {
	if q.LinkBPS == 0 {
		return q.MaxBytes
	}
	const roundingNoise = 1e-6
	bytes := float64(q.LinkBPS*q.LinkSeconds/8) + roundingNoise
	carried := int(max(1, min(bytes, math.MaxInt32)))
	if q.MaxBytes == 0 {
		return carried
	}
	return min(q.MaxBytes, carried)
}

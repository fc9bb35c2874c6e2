package rosbridge

// Times in ticks of Robot.Retry.
const (
	// A subscription in CBOR that has worked is tested after a silence between these limits.
	minQuietTicks = 3
	maxQuietTicks = 40
	// jsonTicks is the length of JSON's turn. Rosbridge takes seconds to write a large grid in it.
	jsonTicks = 3
)

// encodingChoice decides in which encoding to subscribe to a grid, and when to subscribe again.
//
// CBOR is a third of the size of JSON, and far less work for rosbridge. But it is
// broken in some releases, and rosbridge drops a grid in CBOR that is over its
// max_message_size, where it would cut JSON into fragments. It reports neither.
// So the two take turns until one works. When CBOR falls silent, a new subscription
// tells a static map, which comes again, from one that has grown too large.
type encodingChoice struct {
	begun    bool
	inCBOR   bool // of the present subscription
	working  bool // it has brought a grid
	arriving bool // a fragment has come since the last tick

	jsonWorks bool
	jsonStays bool // CBOR has failed since JSON was found to work

	quietTicks   int
	allowedTicks int // of silence; it doubles while the map proves to be static
}

// tick is called at every Robot.Retry, and reports whether to subscribe anew.
func (c *encodingChoice) tick() bool {
	if c.jsonStays || c.arriving {
		c.arriving = false
		return false
	}
	c.quietTicks++
	if c.inCBOR && c.working {
		c.working = c.quietTicks <= c.allowedTicks
		return !c.working
	}
	if c.begun && !c.inCBOR && !c.working && c.quietTicks < jsonTicks {
		return false
	}
	// Even JSON that works gives CBOR one more turn, since the mapper may only just have started.
	c.jsonStays = c.inCBOR && c.jsonWorks
	c.inCBOR = !c.inCBOR
	c.begun = true
	c.working = false
	c.quietTicks = 0
	return true
}

// delivered notes a grid. A repeat is one that came only because of a new subscription.
func (c *encodingChoice) delivered(inCBOR, isRepeat bool) {
	c.arriving = false
	c.quietTicks = 0
	if inCBOR == c.inCBOR { // and not a late one of the subscription before
		c.working = true
	}
	if !inCBOR {
		c.jsonWorks = true
	}
	if isRepeat {
		c.allowedTicks = min(2*c.allowedTicks, maxQuietTicks)
	} else {
		c.allowedTicks = minQuietTicks
	}
}

// compression returns the encoding by the name that a subscription gives it.
func (c *encodingChoice) compression() string {
	if c.inCBOR {
		return "cbor"
	}
	return "none"
}

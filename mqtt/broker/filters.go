package broker

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	mochi "github.com/mochi-mqtt/server/v2"
)

type filter struct {
	text    string
	noLocal bool
}

func checkFilter(cl *mochi.Client, filter string) error {
	c := clientOf(cl)
	_, renewed := cl.State.Subscriptions.Get(filter)
	levels := strings.Split(filter, "/")
	for n, level := range levels {
		validWildcard := level == "+" || level == "#" && n == len(levels)-1
		if strings.ContainsAny(level, "+#") && !validWildcard {
			return fmt.Errorf("the filter %.100q has a wildcard that is not a whole level", filter)
		}
	}
	switch {
	case len(filter) > maxTopic:
		return fmt.Errorf("the filter has %d bytes, and the limit is %d", len(filter), maxTopic)
	case cl.State.Subscriptions.Len() >= maxFilters && !renewed && !c.local:
		return fmt.Errorf("it would have %d filters, and the limit is %d", maxFilters+1, maxFilters)
	case mochi.IsSharedFilter(filter):
		return errors.New("shared subscriptions are not offered")
	case !mayRead(c.user, filter):
		return fmt.Errorf("it may not subscribe to %q", filter)
	}
	return nil
}

// takeFilters moves a client's filters out of mochi's tree, which takes memory
// for each level and matches some against the standard.
func (b *Broker) takeFilters(cl *mochi.Client) {
	var filters []filter
	for text, subscription := range cl.State.Subscriptions.GetAll() {
		filters = append(filters, filter{text, subscription.NoLocal})
		b.server.Topics.Unsubscribe(text, cl.ID)
	}
	clientOf(cl).filters.Store(&filters)
}

// matches keeps topics that start with $ from filters that start with a wildcard.
func matches(filter, topic string) bool {
	return overlap(filter, topic) && (!strings.HasPrefix(topic, "$") || strings.HasPrefix(filter, "$"))
}

func (b *Broker) subscribers(from *client, topic string) (subscribers []*client) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	for _, to := range b.sessions {
		wants := func(f filter) bool { return matches(f.text, topic) && (to != from || !f.noLocal) }
		filters := to.filters.Load()
		if filters != nil && slices.ContainsFunc(*filters, wants) && mayRead(to.user, topic) {
			subscribers = append(subscribers, to)
		}
	}
	return subscribers
}

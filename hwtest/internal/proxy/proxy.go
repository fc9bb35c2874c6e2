// Package proxy is a radio link on loopback, which can be made slow, lossy or dead.
package proxy

import (
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	segmentBytes = 512

	// retransmission is what TCP makes of a lost segment: Linux waits at least this long.
	retransmission = 200 * time.Millisecond
)

// Conditions apply to each direction. The zero value is a perfect link.
type Conditions struct {
	BytesPerSecond int
	Delay          time.Duration // of each segment
	Loss           float64       // the share of segments that are sent twice
	CutAfter       int           // bytes, after which a connection breaks, mid-packet or not
	Stalled        bool          // nothing passes, not even the news that a peer has hung up
}

// Proxy forwards connections to one address. It is safe for concurrent use.
type Proxy struct {
	listener   net.Listener
	conditions atomic.Pointer[Conditions]
	cuts       atomic.Int64
	closed     chan struct{}
	running    sync.WaitGroup
}

// Start listens on a free loopback port.
func Start(upstream string) (*Proxy, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := &Proxy{listener: listener, closed: make(chan struct{})}
	p.Set(Conditions{})
	p.running.Go(func() {
		for seed := uint64(0); ; seed += 2 {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			p.running.Go(func() { p.join(near, upstream, seed) })
		}
	})
	return p, nil
}

// Address is where to connect.
func (p *Proxy) Address() string { return p.listener.Addr().String() }

// Set changes the conditions, for open connections too.
func (p *Proxy) Set(c Conditions) { p.conditions.Store(&c) }

// Cuts counts the connections that CutAfter has broken.
func (p *Proxy) Cuts() int { return int(p.cuts.Load()) }

// Close breaks every connection.
func (p *Proxy) Close() {
	_ = p.listener.Close()
	close(p.closed)
	p.running.Wait()
}

func (p *Proxy) join(near net.Conn, upstream string, seed uint64) {
	defer near.Close() //nolint:errcheck // a radio reports nothing
	far, err := net.Dial("tcp", upstream)
	if err != nil {
		return
	}
	defer far.Close() //nolint:errcheck // likewise
	ended := make(chan struct{}, 2)
	p.running.Go(func() {
		p.carry(far, near, seed)
		ended <- struct{}{}
	})
	p.running.Go(func() {
		p.carry(near, far, seed+1)
		ended <- struct{}{}
	})
	select {
	case <-ended:
	case <-p.closed:
	}
}

// carry forwards one direction of a connection, segment by segment, until it breaks.
func (p *Proxy) carry(to, from net.Conn, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	segment := make([]byte, segmentBytes)
	carried := 0
	for {
		n, err := from.Read(segment)
		for p.conditions.Load().Stalled {
			if !p.sleep(10 * time.Millisecond) {
				return
			}
		}
		c := p.conditions.Load()
		if err != nil || !p.sleep(c.transit(n, random)) {
			return
		}
		if c.CutAfter > 0 {
			carried += n
			if carried > c.CutAfter {
				p.cuts.Add(1)
				_, _ = to.Write(segment[:n/2])
				return
			}
		}
		if _, err := to.Write(segment[:n]); err != nil {
			return
		}
	}
}

// transit returns how long a segment takes to cross the link.
func (c *Conditions) transit(bytes int, random *rand.Rand) time.Duration {
	wait := c.Delay
	if c.BytesPerSecond > 0 {
		wait += time.Duration(bytes) * time.Second / time.Duration(c.BytesPerSecond)
	}
	if random.Float64() < c.Loss {
		wait += retransmission
	}
	return wait
}

// sleep reports false if the proxy closed meanwhile.
func (p *Proxy) sleep(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-p.closed:
		return false
	}
}

// Package rosbot is a simulated ROS 2 robot behind rosbridge. It speaks as
// rosbridge 2.0 on Humble was recorded to, maps by a laser, and takes goals as Nav2 does.
package rosbot

import (
	"context"
	"math"
	"sync"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
	"github.com/cairn-robotics/cairn/internal/sim"
)

const (
	laserMetres   = 6
	metresASecond = 0.5 // on its own clock, which runs as fast as it can drive
)

// Options describe the robot. The zero value is a bare rosbridge on Humble.
type Options struct {
	World *grid.Grid
	Start r3.Vec

	Kilted     bool          // goals have the newer shape
	BrokenCBOR bool          // a subscription in CBOR brings nothing
	StepTime   time.Duration // real time for each step of 10 cm
}

// Robot is safe for concurrent use.
type Robot struct {
	Options
	*bridgetest.Server
	stop context.CancelFunc

	mu     sync.Mutex
	laser  *sim.Laser
	known  *grid.Grid // as last published
	pos    r3.Vec
	driven float64
	idled  float64 // seconds
	goals  []*goal
	aborts int
}

// Start serves on a loopback address, such as 127.0.0.1:0.
func Start(address string, o Options) (*Robot, error) {
	r := &Robot{Options: o, pos: o.Start}
	r.mu.Lock()
	server, err := bridgetest.Start(address, bridgetest.Options{BrokenCBOR: o.BrokenCBOR, Call: r.call})
	r.Server = server
	r.mu.Unlock()
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	r.stop = stop
	if o.World != nil {
		r.laser = sim.NewLaser(o.World)
		r.Latch("/tf_static", bridgetest.TF(bridgetest.Transform("base_footprint", "base_link", r3.Vec{Z: 0.1}, 0, 0)))
		r.Visit(o.Start)
		go r.keepPosing(ctx)
	}
	return r, nil
}

// Close hangs up on everybody.
func (r *Robot) Close() {
	r.stop()
	r.Server.Close()
}

func (r *Robot) locked(work func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	work()
}

// call ignores cancel_action_goal, and blocks while a goal runs, as rosbridge does by default.
func (r *Robot) call(ctx context.Context, c *bridgetest.Client, request bridgetest.Request) {
	switch request.Op {
	case "send_action_goal":
		r.navigate(ctx, c, request)
	case "call_service":
		r.locked(func() { r.cancel(request) })
	}
}

// PublishMap publishes a grid on /map.
func (r *Robot) PublishMap(g *grid.Grid) {
	r.locked(func() { r.known = g })
	r.Latch("/map", bridgetest.Grid(g, "map"))
}

// publishPose has odometry that is turned against the map, and the mapper's stamp in the future.
func (r *Robot) publishPose(seconds float64) {
	inOdom := r3.Vec{X: r.pos.Y + 1, Y: 2 - r.pos.X}
	r.Latch("/tf", bridgetest.TF(bridgetest.Transform("map", "odom", r3.Vec{X: 2, Y: -1}, math.Pi/2, seconds+0.5)))
	r.Latch("/tf", bridgetest.TF(bridgetest.Transform("odom", "base_footprint", inOdom, 1, seconds)))
}

func (r *Robot) keepPosing(ctx context.Context) {
	for range time.Tick(100 * time.Millisecond) {
		if ctx.Err() != nil {
			return
		}
		r.locked(func() {
			if !r.busy() {
				r.idled += 0.1
			}
			r.publishPose(r.clock())
		})
	}
}

func (r *Robot) clock() float64 { return 1000 + r.idled + r.driven/metresASecond }

// Visit puts the robot at each position in turn to look around, and publishes its map.
func (r *Robot) Visit(positions ...r3.Vec) {
	var g *grid.Grid
	r.locked(func() {
		for _, r.pos = range positions {
			r.laser.Scan(r.pos, laserMetres)
		}
		g = r.laser.Map()
	})
	r.PublishMap(g)
}

// Odometer returns where the robot is, and how far it has driven.
func (r *Robot) Odometer() (pos r3.Vec, metres float64) {
	r.locked(func() { pos, metres = r.pos, r.driven })
	return pos, metres
}

// Package rosbot is a simulated ROS 2 robot behind rosbridge.
//
// A [Robot] maps a world by a laser, or has a static map, and takes goals as
// Nav2 does with its stock settings on Humble. That includes the ways in which
// Nav2 fails, which navigate.go lists. Its clock runs faster than real time.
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
	// A step is 0.2 s on the robot's clock, in which it can drive 10 cm.
	stepsASecond = 5
	stepMetres   = 0.1

	// The real time of a step, while a goal runs and otherwise.
	defaultStepTime = 10 * time.Millisecond
	idleStepTime    = 50 * time.Millisecond
)

// Options describe the robot. The zero value is a bare rosbridge on Humble.
type Options struct {
	World *grid.Grid
	Start r3.Vec
	// Map is a static map, which the world may depart from. Without one, the robot runs SLAM.
	Map   *grid.Grid
	Frame string // of its map; empty means map

	Kilted      bool          // goals have the newer shape, and results give a reason
	Inactive    bool          // Nav2 is not activated
	LoseResults bool          // only the status topic tells that a goal has ended
	BrokenCBOR  bool          // a subscription in CBOR brings nothing
	StepTime    time.Duration // real time for each step of 10 cm
}

// Robot is safe for concurrent use.
type Robot struct {
	*bridgetest.Server
	options Options
	stop    context.CancelFunc

	mu     sync.Mutex
	steps  int
	pos    r3.Vec
	yaw    float64
	driven float64 // metres

	laser    *sim.Laser
	known    *grid.Grid // the map as last published
	costmap  costmap
	marked   map[int]bool // the cells of the world that the costmap holds as obstacles
	unsensed bool         // the robot has moved since the last map
	goals    []*goal
	aborts   int // so many of the next goals fail

	planningFailures int
}

// Start serves on a loopback address, such as 127.0.0.1:0.
func Start(address string, o Options) (*Robot, error) {
	if o.Frame == "" {
		o.Frame = "map"
	}
	if o.StepTime == 0 {
		o.StepTime = defaultStepTime
	}
	r := &Robot{options: o, pos: o.Start, marked: map[int]bool{}}
	r.mu.Lock()
	defer r.mu.Unlock()
	var err error
	r.Server, err = bridgetest.Start(address, bridgetest.Options{BrokenCBOR: o.BrokenCBOR, Call: r.call})
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	r.stop = stop
	if o.World == nil {
		return r, nil
	}

	r.Latch("/tf_static", bridgetest.TF(bridgetest.Transform("base_footprint", "base_link", r3.Vec{Z: 0.1}, 0, 0)))
	if o.Map != nil {
		r.publishMap(o.Map)
	} else {
		r.laser = sim.NewLaser(o.World)
		r.laser.Scan(r.pos, laserMetres)
		r.publishMap(r.laser.Map())
	}
	r.updateCostmap()
	go r.run(ctx)
	return r, nil
}

// Close hangs up on everybody.
func (r *Robot) Close() {
	r.stop()
	r.Server.Close()
}

func (r *Robot) run(ctx context.Context) {
	for ctx.Err() == nil {
		time.Sleep(r.step())
	}
}

// step advances the robot's clock, and returns the real time until the next.
func (r *Robot) step() time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.steps++
	g := r.running()
	if g != nil {
		r.sense()
		r.navigate(g)
	}
	r.publishPose()
	if g == nil {
		r.catchUp()
		return idleStepTime
	}
	return r.options.StepTime
}

// publishPose has odometry that is turned against the map, and the mapper's stamp in the future.
func (r *Robot) publishPose() {
	seconds := 1000 + float64(r.steps)/stepsASecond
	inOdom := r3.Vec{X: r.pos.Y + 1, Y: 2 - r.pos.X}
	r.Latch("/tf", bridgetest.TF(
		bridgetest.Transform(r.options.Frame, "odom", r3.Vec{X: 2, Y: -1}, math.Pi/2, seconds+0.5)))
	r.Latch("/tf", bridgetest.TF(bridgetest.Transform("odom", "base_footprint", inOdom, r.yaw-math.Pi/2, seconds)))
}

// Odometer returns where the robot is, and how far it has driven.
func (r *Robot) Odometer() (pos r3.Vec, metres float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.pos, r.driven
}

// Yaw returns the heading of the last goal that the robot has reached, in radians.
func (r *Robot) Yaw() float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.yaw
}

// Package rosbot is a simulated ROS 2 robot behind rosbridge. It speaks as
// rosbridge 2.0 on Humble was recorded to, maps by a laser, and takes goals as Nav2 does.
package rosbot

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"math"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/coder/websocket"
	"github.com/fxamacker/cbor/v2"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/rosbridge"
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
	server *http.Server
	url    string
	stop   context.CancelFunc

	mu        sync.Mutex
	clients   map[*client]bool
	latched   map[string]func(cbor bool) []byte
	published map[string]json.RawMessage
	laser     *sim.Laser
	known     *grid.Grid // as last published
	pos       r3.Vec
	driven    float64
	idled     float64 // seconds
	goals     []*goal
	aborts    int
}

type client struct {
	*websocket.Conn
	topics map[string]bool // whether in CBOR
}

// Start serves on a loopback address, such as 127.0.0.1:0.
func Start(address string, o Options) (*Robot, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	r := &Robot{
		Options: o, url: listener.Addr().String(), pos: o.Start,
		clients: map[*client]bool{}, latched: map[string]func(bool) []byte{}, published: map[string]json.RawMessage{},
	}
	ctx, stop := context.WithCancel(context.Background())
	r.stop, r.server = stop, &http.Server{Handler: r, BaseContext: func(net.Listener) context.Context { return ctx }}
	go func() { _ = r.server.Serve(listener) }()
	if o.World != nil {
		r.laser = sim.NewLaser(o.World)
		r.Latch("/tf_static", transforms(transform("base_footprint", "base_link", r3.Vec{Z: 0.1}, 0, 0)))
		r.Visit(o.Start)
		go r.keepPosing(ctx)
	}
	return r, nil
}

// Address returns the host and the port.
func (r *Robot) Address() string { return r.url }

// Close hangs up on everybody.
func (r *Robot) Close() {
	r.stop()
	_ = r.server.Close()
}

func (r *Robot) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	socket, err := websocket.Accept(w, request, nil)
	if err != nil {
		return
	}
	defer socket.CloseNow() //nolint:errcheck // the peer is gone
	socket.SetReadLimit(10 << 20)
	c := &client{socket, map[string]bool{}}
	r.locked(func() { r.clients[c] = true })
	defer r.locked(func() { delete(r.clients, c) })
	for {
		var op operation
		if _, text, err := socket.Read(request.Context()); err != nil || json.Unmarshal(text, &op) != nil {
			return
		}
		r.obey(request.Context(), c, op)
	}
}

func (r *Robot) locked(work func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	work()
}

type operation struct {
	Op, ID, Topic, Compression, Action, Service string
	Msg, Args                                   json.RawMessage
}

// obey ignores cancel_action_goal, and blocks while a goal runs, as rosbridge does by default.
func (r *Robot) obey(ctx context.Context, c *client, op operation) {
	if op.Op == "send_action_goal" {
		r.navigate(ctx, c, op)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	switch op.Op {
	case "subscribe":
		if c.topics[op.Topic] = op.Compression == "cbor"; r.latched[op.Topic] != nil {
			r.deliver(c, op.Topic, r.latched[op.Topic])
		}
	case "unsubscribe":
		delete(c.topics, op.Topic)
	case "publish":
		r.published[op.Topic] = op.Msg
	case "call_service":
		r.cancel(op)
	}
}

func (r *Robot) deliver(c *client, topic string, payload func(cbor bool) []byte) {
	if inCBOR, subscribed := c.topics[topic]; subscribed && (!inCBOR || !r.BrokenCBOR) {
		c.write(payload(inCBOR))
	}
}

func (c *client) write(payload []byte) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	kind := websocket.MessageBinary
	if payload[0] == '{' {
		kind = websocket.MessageText
	}
	_ = c.Write(ctx, kind, payload) // a client may leave
}

func encode(op map[string]any, inCBOR bool) []byte {
	payload, _ := json.Marshal(op) // it holds only plain data
	if inCBOR {
		payload, _ = cbor.Marshal(op)
	}
	return payload
}

// LatchRaw publishes a payload as it is, now and to later subscribers.
func (r *Robot) LatchRaw(topic string, payload func(cbor bool) []byte) {
	r.locked(func() { r.latch(topic, payload) })
}

func (r *Robot) latch(topic string, payload func(cbor bool) []byte) {
	r.latched[topic] = payload
	for c := range r.clients {
		r.deliver(c, topic, payload)
	}
}

func publication(topic string, message any) func(bool) []byte {
	return func(inCBOR bool) []byte { return encode(rosbridge.Publish(topic, message), inCBOR) }
}

// Latch publishes a message, now and to later subscribers.
func (r *Robot) Latch(topic string, message any) { r.LatchRaw(topic, publication(topic, message)) }

// Published returns the last message that a client published on a topic.
func (r *Robot) Published(topic string) (message json.RawMessage) {
	r.locked(func() { message = r.published[topic] })
	return message
}

// cells is an int8[], which in CBOR is a typed array.
type cells []int8

func (c cells) MarshalCBOR() ([]byte, error) {
	raw, _ := binary.Append(nil, binary.BigEndian, c)
	return cbor.Marshal(cbor.Tag{Number: 72, Content: raw})
}

// PublishMap publishes a grid on /map.
func (r *Robot) PublishMap(g *grid.Grid) {
	r.locked(func() { r.known = g })
	r.Latch("/map", map[string]any{
		"header": rosbridge.Header{Frame: "map"}, "data": cells(g.Cells),
		"info": map[string]any{
			"resolution": float64(float32(g.Resolution)), "width": g.Width, "height": g.Height,
			"origin": rosbridge.Pose{Position: rosbridge.Point(g.Origin), Orientation: rosbridge.Facing(g.Yaw)},
		},
	})
}

func transform(parent, child string, shift r3.Vec, yaw, seconds float64) (t rosbridge.TransformStamped) {
	t.Header.Frame, t.Child, t.Transform.Translation, t.Transform.Rotation = parent, child, rosbridge.Point(shift), rosbridge.Facing(yaw)
	t.Header.Stamp.Sec, t.Header.Stamp.Nanosec = int64(seconds), int64(math.Mod(seconds, 1)*1e9)
	return t
}

func transforms(list ...rosbridge.TransformStamped) any { return map[string]any{"transforms": list} }

// publishPose has odometry that is turned against the map, and the mapper's stamp in the future.
func (r *Robot) publishPose(seconds float64) {
	r.latch("/tf", publication("/tf", transforms(transform("map", "odom", r3.Vec{X: 2, Y: -1}, math.Pi/2, seconds+0.5))))
	r.latch("/tf", publication("/tf", transforms(transform("odom", "base_footprint", r3.Vec{X: r.pos.Y + 1, Y: 2 - r.pos.X}, 1, seconds))))
}

func (r *Robot) keepPosing(ctx context.Context) {
	for tick := time.Tick(100 * time.Millisecond); ctx.Err() == nil; <-tick {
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

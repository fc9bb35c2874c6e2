// Package bridgetest is a rosbridge for tests. It serves topics as rosbridge 2.0
// on Humble does, and hands calls of services and actions to its user.
package bridgetest

import (
	"context"
	"encoding/json"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/coder/websocket"
)

// Options describe a server. The zero value has no services and no actions.
type Options struct {
	// BrokenCBOR makes a subscription in CBOR bring nothing.
	BrokenCBOR bool
	// MaxMessageSize, if it is set, drops larger messages in CBOR and cuts those in JSON into fragments.
	MaxMessageSize int
	// Call serves every operation that is not about a topic. As in rosbridge,
	// nothing more is read from that client until it returns.
	Call func(context.Context, *Client, Request)
}

// Request is an operation that a client has sent.
type Request struct {
	Op, ID, Topic, Compression, Action, Service string
	Msg, Args                                   json.RawMessage
}

// Server is safe for concurrent use.
type Server struct {
	options Options
	address string
	http    *http.Server
	stop    context.CancelFunc

	mu        sync.Mutex
	clients   map[*Client]bool
	latched   map[string][]Payload // one for each publisher
	published map[string]json.RawMessage
}

// Client is the server's side of one connection.
type Client struct {
	socket *websocket.Conn
	topics map[string]bool // its subscriptions, and whether each is in CBOR
}

// Start serves on a loopback address, such as 127.0.0.1:0.
func Start(address string, o Options) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{
		options:   o,
		address:   listener.Addr().String(),
		stop:      stop,
		clients:   map[*Client]bool{},
		latched:   map[string][]Payload{},
		published: map[string]json.RawMessage{},
	}
	s.http = &http.Server{
		Handler:     http.HandlerFunc(s.serve),
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	go func() { _ = s.http.Serve(listener) }() // it ends with Close
	return s, nil
}

// Address returns the host and the port.
func (s *Server) Address() string { return s.address }

// URL returns what a client dials.
func (s *Server) URL() string { return "ws://" + s.address }

// Close hangs up on everybody.
func (s *Server) Close() {
	s.stop()
	_ = s.http.Close()
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	socket, err := websocket.Accept(w, r, nil)
	if err != nil {
		return
	}
	socket.SetReadLimit(10 << 20)
	c := &Client{socket: socket, topics: map[string]bool{}}
	s.join(c)
	defer s.leave(c)
	for {
		_, text, err := socket.Read(r.Context())
		if err != nil {
			return
		}
		var request Request
		if err := json.Unmarshal(text, &request); err != nil {
			return
		}
		if request.Topic != "" {
			s.serveTopic(c, request)
		} else if s.options.Call != nil {
			s.options.Call(r.Context(), c, request)
		}
	}
}

func (s *Server) join(c *Client) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clients[c] = true
}

func (s *Server) leave(c *Client) {
	_ = c.socket.CloseNow() // the peer may be gone
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.clients, c)
}

func (s *Server) serveTopic(c *Client, request Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch request.Op {
	case "subscribe":
		latched := s.latched[request.Topic]
		if s.subscribed(request.Topic) {
			latched = latched[:min(1, len(latched))] // only the first subscriber hears every publisher
		}
		c.topics[request.Topic] = request.Compression == "cbor"
		for _, payload := range latched {
			s.deliver(c, request.Topic, payload)
		}
	case "unsubscribe":
		delete(c.topics, request.Topic)
	case "publish":
		s.published[request.Topic] = request.Msg
	}
}

func (s *Server) subscribed(topic string) bool {
	for c := range s.clients {
		if _, found := c.topics[topic]; found {
			return true
		}
	}
	return false
}

func (s *Server) deliver(c *Client, topic string, payload Payload) {
	inCBOR, subscribed := c.topics[topic]
	if !subscribed || inCBOR && s.options.BrokenCBOR {
		return
	}
	data := payload(inCBOR)
	size := s.options.MaxMessageSize
	if size == 0 || len(data) <= size {
		c.write(data)
		return
	}
	if inCBOR {
		return
	}
	total := float64(len(data)-1)/float64(size) + 1 // with the fraction that rosbridge leaves on it
	for n, part := range slices.Collect(slices.Chunk(data, size)) {
		c.Send(map[string]any{"op": "fragment", "id": 0, "data": string(part), "num": n, "total": total})
	}
}

// Latch publishes a message, now and to later subscribers.
func (s *Server) Latch(topic string, message any) { s.LatchRaw(topic, Publication(topic, message)) }

// LatchRaw publishes a payload as it is, now and to later subscribers.
func (s *Server) LatchRaw(topic string, payload Payload) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latched[topic] = []Payload{payload}
	for c := range s.clients {
		s.deliver(c, topic, payload)
	}
}

// AddPublisher keeps a message for later subscribers, beside those that the topic has.
func (s *Server) AddPublisher(topic string, message any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latched[topic] = append(s.latched[topic], Publication(topic, message))
}

// HangUp ends every connection, as a restart of rosbridge does.
func (s *Server) HangUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.clients {
		_ = c.socket.CloseNow() // the peer may be gone
	}
}

// Published returns the last message that a client published on a topic.
func (s *Server) Published(topic string) json.RawMessage {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.published[topic]
}

// Send sends an operation in JSON.
func (c *Client) Send(op map[string]any) { c.write(encode(op, false)) }

func (c *Client) write(payload []byte) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	kind := websocket.MessageBinary
	if payload[0] == '{' {
		kind = websocket.MessageText
	}
	_ = c.socket.Write(ctx, kind, payload) // a client may leave
}

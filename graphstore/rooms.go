package graphstore

import (
	"iter"
	"math"

	"github.com/cairn-robotics/cairn/internal/search"
)

// roomLabel is a place's nearest room and the length of the way to that room's places.
type roomLabel struct {
	room   Index
	length Cost
}

// Room returns the room of a place in O(1): the mapper's, or else the nearest
// along the graph, which is then inferred. It is None if no room can be reached.
func (s *Snapshot) Room(place Index) (room Index, inferred bool) {
	label := s.rooms.at(place)
	return label.room, label.length != 0
}

func (s *Snapshot) declaredRoom(place Index) Index {
	if parent := s.Parent(place); s.Layer(parent) == Rooms {
		return parent
	}
	return None
}

// nearer orders labels by length and then by id, so that the result does not depend on past updates.
func (s *Snapshot) nearer(a, b roomLabel) bool {
	if a.room == None || b.room == None {
		return a.room != None
	}
	if a.length != b.length {
		return a.length < b.length
	}
	return s.ID(a.room) < s.ID(b.room)
}

// across returns a label as it arrives over the arc k of place i.
func (s *Snapshot) across(label roomLabel, i Index, k int) roomLabel {
	if label.room == None {
		return label
	}
	length := uint64(label.length) + uint64(s.ArcLength(i, k))
	if length > math.MaxUint32 {
		return roomLabel{}
	}
	return roomLabel{label.room, Cost(length)}
}

// relabelRooms repairs the nearest rooms around the places that an edit
// touched, as in Ramalingam and Reps' dynamic shortest paths: it clears the
// labels that no neighbour supports any more, then spreads labels from the rim.
func (e *editor) relabelRooms() {
	if e.Count(Rooms) == 0 && e.rooms.shelves == nil {
		return
	}
	var doubted []Index
	for i := range e.touchedPlaces() {
		hadRoom := e.rooms.at(i).room != None
		room := e.declaredRoom(i)
		if room == None {
			if hadRoom {
				doubted = append(doubted, i)
			}
			continue
		}
		changed := e.rooms.set(i, roomLabel{room: room})
		if changed && hadRoom {
			doubted = e.appendNeighbours(doubted, i)
		}
	}
	e.clearUnsupported(doubted)
	e.spreadRooms()
}

// spreadRooms is Dijkstra's search outward from the touched places. It works on the snapshot's own labels and not in
// a search.Search, whose arrays would make every update take time in proportion to the whole map.
func (e *editor) spreadRooms() {
	var queue search.Queue[Index]
	for i := range e.touchedPlaces() {
		for k, arc := range e.Arcs(i) {
			e.offer(&queue, i, e.across(e.rooms.at(arc.To), i, k))
			e.offer(&queue, arc.To, e.across(e.rooms.at(i), i, k))
		}
	}
	for queue.Len() > 0 {
		length, i := queue.Pop()
		label := e.rooms.at(i)
		if uint64(label.length) != length {
			continue // The place was queued again with a nearer room.
		}
		for k, arc := range e.Arcs(i) {
			e.offer(&queue, arc.To, e.across(label, i, k))
		}
	}
}

func (e *editor) offer(queue *search.Queue[Index], i Index, label roomLabel) {
	if e.nearer(label, e.rooms.at(i)) {
		e.rooms.set(i, label)
		queue.Push(uint64(label.length), i)
	}
}

func (e *editor) clearUnsupported(doubted []Index) {
	for len(doubted) > 0 {
		i := doubted[len(doubted)-1]
		doubted = doubted[:len(doubted)-1]
		if !e.supported(i) {
			e.rooms.set(i, roomLabel{})
			e.touch(i)
			doubted = e.appendNeighbours(doubted, i)
		}
	}
}

// supported reports whether a place's label is empty, is the mapper's, or follows from that of a neighbour.
func (s *Snapshot) supported(i Index) bool {
	label := s.rooms.at(i)
	if label.room == None || s.declaredRoom(i) != None {
		return true
	}
	for k, arc := range s.Arcs(i) {
		if s.across(s.rooms.at(arc.To), i, k) == label {
			return true
		}
	}
	return false
}

func (s *Snapshot) appendNeighbours(list []Index, i Index) []Index {
	for _, arc := range s.Arcs(i) {
		list = append(list, arc.To)
	}
	return list
}

func (e *editor) touchedPlaces() iter.Seq[Index] {
	return func(yield func(Index) bool) {
		for _, i := range e.touched {
			if e.Layer(i) == Places && !yield(i) {
				return
			}
		}
		for i := e.oldSlots; i <= e.lastSlot; i++ {
			if e.Layer(i) == Places && !yield(i) {
				return
			}
		}
	}
}

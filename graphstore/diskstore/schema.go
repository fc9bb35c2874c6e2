package diskstore

// These types are the file format. Changing one takes a new formatVersion, and
// a reader for the old.

//go:generate go tool msgp -unexported -io=false -tests=false
//msgp:compactfloats
//msgp:limit arrays:16384
//msgp:tuple header tally block node edge leg

// header describes the whole store.
type header struct {
	Revision uint64
	Pace     float64
	Nodes    int64
	MapBytes int64 // Snapshot.Bytes
	Tally    tally

	// From version 2, these follow the others.
	Cells    tally `msg:"-"`
	Unmended bool  `msg:"-"` // cells were lost, and others may still have edges to them
}

// tally sums up records, so that a lost or stale one is noticed.
type tally struct {
	Bytes     int64
	Checksums uint64
}

// block holds the nodes of one layer whose ids differ only in the last blockBits.
type block struct {
	Nodes []node
}

type node struct {
	LowID       uint8
	X, Y, Z     float64
	Parent      uint64 // rotated to put the letter last, which makes it a small number
	Clearance   uint16
	Factor      uint16 // XOR Usual, likewise
	Name, Label string
	Edges       []edge
	Legs        []leg
}

// edge is stored with its end of greater id, so joining a new place to old ones leaves theirs alone.
type edge struct {
	Below     uint64 // how much less the other end's id is
	Clearance uint16
	Factor    uint16 // XOR Usual
}

type leg struct {
	Edge   edge
	Detour uint32 // from version 2, with the top bit set, a stated cost
	Way    []byte
}

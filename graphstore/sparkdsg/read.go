package sparkdsg

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/textfile"
)

// Errors that Read and Load wrap. A node or edge that a Builder refuses, such
// as one at NaN, gives graphstore.ErrInvalid instead.
var (
	ErrForeign   = errors.New("not a Spark-DSG map")           // empty, or some other kind of file
	ErrTruncated = errors.New("the map is truncated")          // it ends too soon
	ErrMalformed = errors.New("the map is malformed")          // it breaks the format
	ErrVersion   = errors.New("unsupported Spark-DSG version") // too old, too new, or a bad Options.Version
)

// Sink takes a map piece by piece, in any order: an edge may come before its
// ends, or name one that never comes. A node's parent comes as an edge across
// layers. The first error ends the reading. A *graphstore.Builder is a Sink.
type Sink interface {
	AddNode(graphstore.Node) error
	AddEdge(graphstore.Edge) error
	// SkipNode notes a node that is in the file but is no part of a map, such as a pose.
	SkipNode(graphstore.ID) error
}

// Options adjust the reading. Nil means the defaults.
type Options struct {
	// Version, such as "1.1.3", overrides what a file states or a frame suggests.
	Version string

	// OnPose is given the trajectory of the first robot in the file, in strictly
	// increasing time. Spark-DSG lists poses in that order; one that is not
	// later than the last, or has no valid position, is left out.
	OnPose func(graphstore.Pose)
}

// Info describes what was read.
type Info struct {
	Format  string // "json", "binary" or "frame"
	Version string // empty for JSON without a header; a range such as 1.1.3-1.1.4 if a frame fits several

	Newer bool // than any version that is known

	Poses      int // of all robots
	Frontiers  int // places that are not known to be free, and are left out
	OtherNodes int // left out for being in no layer from objects up, as segments are

	DroppedEdges int     // edges to nodes that the file lacks; only Load counts them
	Pace         float64 // metres a second; 0 unless Write stored one
}

// Warning returns what a person should know of a map that was read all the same, or nothing.
func (i Info) Warning() string {
	if !i.Newer {
		return ""
	}
	return fmt.Sprintf("it is from Spark-DSG %s, and the newest known is %v; any new fields are ignored",
		i.Version, newest)
}

// Load reads a whole map.
func Load(r io.Reader, o *Options) (*graphstore.Snapshot, Info, error) {
	b := graphstore.NewBuilder()
	info, err := Read(r, b, o)
	if err != nil {
		return nil, info, err
	}
	if err := b.SetPace(info.Pace); err != nil {
		return nil, info, err
	}
	s, err := b.Build()
	info.DroppedEdges = b.Dropped()
	return s, info, err
}

// Read streams a map into a sink. It may be in gzip, and JSON may have a
// byte-order mark or be in UTF-16. After an error, which may be the sink's own,
// the sink holds only a part of the map.
func Read(r io.Reader, sink Sink, o *Options) (Info, error) {
	if o == nil {
		o = &Options{}
	}
	forced, err := parseVersion(o.Version)
	if err != nil {
		return Info{}, err
	}
	r, err = textfile.Decode(r)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return Info{}, fmt.Errorf("%w: %w", ErrTruncated, err)
	}
	if err != nil {
		return Info{}, err
	}
	in := newInput(r)
	out := &output{sink: sink, onPose: o.OnPose}
	text := &jsonScanner{input: in}
	switch {
	case !text.skipSpace():
		in.fail(fmt.Errorf("%w: it is empty", ErrForeign))
	case text.peek() == '{':
		readJSON(text, out, forced)
	case looksBinary(in):
		readBinary(in, out, forced)
	default:
		in.has(signatureBytes)
		in.fail(fmt.Errorf("%w: %s", ErrForeign, describeForeign(in.unread())))
	}
	return out.info, in.err
}

const signatureBytes = 16

const giveYAML = "; for an occupancy grid, give the YAML file that names it"

// lookalikes are files that lie next to maps, or that people take for them.
var lookalikes = []struct{ signature, what string }{
	{"\x89PNG", "a PNG image" + giveYAML},
	{"\xff\xd8\xff", "a JPEG image" + giveYAML},
	{"P5", "a PGM image" + giveYAML},
	{"P2", "a PGM image" + giveYAML},
	{"P6", "a PPM image" + giveYAML},
	{"BM", "a BMP image" + giveYAML},
	{"image:", "a ROS map's YAML file, which needs a name that ends in .yaml"},
	{"ply", "a PLY mesh"},
	{"# .PCD", "a point cloud"},
	{"#ROSBAG", "a ROS bag"},
	{"\x89MCAP", "an MCAP recording"},
	{"SQLite format", "an SQLite database"},
	{"%PDF", "a PDF document"},
	{"PK\x03\x04", "a ZIP archive; unpack it first"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"},
	{"\xfd7zXZ", "compressed with xz; unpack it first"},
	{"BZh", "compressed with bzip2; unpack it first"},
	{"version https://", "a Git LFS pointer; run git lfs pull"},
	{"<", "XML or HTML"},
	{"[", "a JSON array"},
}

func describeForeign(start []byte) string {
	for _, kind := range lookalikes {
		if bytes.HasPrefix(start, []byte(kind.signature)) {
			return "it is " + kind.what
		}
	}
	return fmt.Sprintf("it starts with %q", start[:min(len(start), signatureBytes)])
}

package sparkdsg

import (
	"bytes"
	"fmt"
)

const signatureBytes = 16

// lookalikes are files that lie next to maps, or that people take for them.
var lookalikes = []struct{ signature, what string }{
	{"\x89PNG", "a PNG image"},
	{"\xff\xd8\xff", "a JPEG image"},
	{"P5", "a PGM image, such as an occupancy grid"},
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

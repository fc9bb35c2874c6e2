package sparkdsg

import (
	"fmt"
	"slices"
)

// version is a Spark-DSG version, with a byte each for major, minor and patch.
type version uint32

// The versions at which the format changed.
const (
	v102 version = 0x010002 // the oldest binary that Spark-DSG itself reads
	v103 version = 0x010003 // colours have an alpha
	v104 version = 0x010004 // is_predicted
	v105 version = 0x010005 // features in single precision, which are skipped either way
	v106 version = 0x010006 // metadata
	v110 version = 0x010100 // partitions and layer names; poses join the other nodes
	v111 version = 0x010101 // layer names have partitions
	v112 version = 0x010102 // layer keys
	v113 version = 0x010103 // anti_frontier
	v114 version = 0x010104 // slimmer 2D places; label_weights, though not in all files
	v115 version = 0x010105
	v116 version = 0x010106 // TravNodeAttributes are semantic
	v117 version = 0x010107 // feature_concentration

	newest = v117
)

var versions = []version{v102, v103, v104, v105, v106, v110, v111, v112, v113, v114, v115, v116, v117}

func versionOf(major, minor, patch uint8) version {
	return version(major)<<16 | version(minor)<<8 | version(patch)
}

func (v version) String() string { return fmt.Sprintf("%d.%d.%d", v>>16, v>>8&0xff, v&0xff) }

// parseVersion returns 0 for no text.
func parseVersion(text string) (version, error) {
	if text == "" {
		return 0, nil
	}
	for _, v := range versions {
		if v.String() == text {
			return v, nil
		}
	}
	return 0, fmt.Errorf("%w: %.40q is not one of %v to %v or %v to %v", ErrVersion, text, v102, v106, v110, newest)
}

// checkNotNewer refuses what may hold fields, or meanings, that would be lost in silence.
func (v version) checkNotNewer() error {
	if v > newest {
		return fmt.Errorf("%w: the map is from %v, which is newer than the %v that is known; "+
			"save it as JSON, which any version may be",
			ErrVersion, v, newest)
	}
	return nil
}

// versionRange holds the versions that may have written a stream. A frame does
// not state its own, so the range narrows as its fields show themselves.
type versionRange struct{ first, last version }

// since reports whether the stream is from v or later. If that is still open,
// the evidence settles it for the rest of the stream.
func (r *versionRange) since(v version, evidence bool) bool {
	switch {
	case r.first >= v || r.last < v:
	case evidence:
		r.first = v
	default:
		r.last = versions[slices.Index(versions, v)-1]
	}
	return r.first >= v
}

func (r versionRange) String() string {
	if r.first == r.last {
		return r.first.String()
	}
	return r.first.String() + "-" + r.last.String()
}

// CheckVersion returns the error that Read would for Options.Version.
func CheckVersion(text string) error {
	_, err := parseVersion(text)
	return err
}

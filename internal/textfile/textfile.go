// Package textfile reads text as people save and type it. [Decode] and [Read] undo
// gzip, byte-order marks, UTF-16 and UTF-32. [Suggest] finds what a mistyped word meant.
package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	gzipMagic = "\x1f\x8b"
	utf8Mark  = "\xef\xbb\xbf"

	// maxGzipLayers allows for a .gz that a web server compressed again.
	maxGzipLayers = 2
)

// Decode streams r unpacked from gzip and as UTF-8 without a byte-order mark.
// UTF-16 and UTF-32 need no mark if they start with an ASCII character, as JSON
// and TOML do. Anything else, binary data included, passes unchanged, and so do
// line ends: both formats take CRLF.
//
// Little gzip can unpack to much, so a caller that holds the result limits it.
func Decode(r io.Reader) (io.Reader, error) {
	for layers := 0; ; layers++ {
		start, err := io.ReadAll(io.LimitReader(r, 4))
		if err != nil {
			return nil, err
		}
		r = io.MultiReader(bytes.NewReader(start), r)
		if !bytes.HasPrefix(start, []byte(gzipMagic)) {
			return toUTF8(r, start), nil
		}
		if layers == maxGzipLayers {
			return nil, fmt.Errorf("%d layers of gzip are over the limit of %d", layers+1, maxGzipLayers)
		}
		r, err = gzip.NewReader(r)
		if err != nil {
			return nil, fmt.Errorf("unpacking gzip: %w", err)
		}
	}
}

func toUTF8(r io.Reader, start []byte) io.Reader {
	if wide := wideEncoding(start); wide != nil {
		return wide.NewDecoder().Reader(r)
	}
	if bytes.HasPrefix(start, []byte(utf8Mark)) {
		_, _ = io.CopyN(io.Discard, r, int64(len(utf8Mark))) // cannot fail: the mark has been read
	}
	return r
}

// wideEncoding returns nil unless start is UTF-16 or UTF-32.
func wideEncoding(start []byte) encoding.Encoding {
	// An x in a pattern stands for an ASCII character.
	matches := func(pattern string) bool {
		if len(start) < len(pattern) {
			return false
		}
		for i, want := range []byte(pattern) {
			isASCII := '\t' <= start[i] && start[i] <= '~'
			fits := start[i] == want || want == 'x' && isASCII
			if !fits {
				return false
			}
		}
		return true
	}
	switch {
	case matches("\xff\xfe\x00\x00"), matches("x\x00\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case matches("\x00\x00\xfe\xff"), matches("\x00\x00\x00x"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case matches("\xff\xfe"), matches("x\x00"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case matches("\xfe\xff"), matches("\x00x"):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// Read returns a file of up to limit bytes, decoded. Its error is a *fs.PathError.
func Read(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, err := readLimited(file, limit)
	if _, named := errors.AsType[*fs.PathError](err); err != nil && !named {
		return nil, &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return text, err
}

func readLimited(r io.Reader, limit int64) ([]byte, error) {
	decoded, err := Decode(r)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(decoded, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(text)) > limit {
		return nil, fmt.Errorf("it is over the limit of %d bytes", limit)
	}
	return text, nil
}

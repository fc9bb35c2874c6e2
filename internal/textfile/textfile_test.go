package textfile_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/cairn-robotics/cairn/internal/textfile"
)

func decode(data string) (string, error) {
	r, err := textfile.Decode(iotest.OneByteReader(strings.NewReader(data)))
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(r)
	return string(text), err
}

func pack(t *testing.T, data string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, data); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func TestDecode_Encodings(t *testing.T) {
	const text = "#é\r\nid = \"r🤖\"\r\n"
	for _, e := range []encoding.Encoding{
		unicode.UTF8,
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	} {
		for _, mark := range []string{"", "\uFEFF"} {
			saved, err := e.NewEncoder().String(mark + text)
			if err != nil {
				t.Fatal(err)
			}
			for _, data := range []string{saved, pack(t, saved), pack(t, pack(t, saved))} {
				if got, err := decode(data); got != text || err != nil {
					t.Errorf("%q gives %q, %v", data, got, err)
				}
			}
		}
	}
}

func TestDecode_PassesTheRest(t *testing.T) {
	for _, data := range []string{
		"", "a", "\x1f", "caf\xe9",
		"\xdd\x09\x00\x00\x00SPARK_DSG", "\xdd\x00\x00\x00\x00", "\x00\x00\x00\x00",
	} {
		if got, err := decode(data); got != data || err != nil {
			t.Errorf("%q gives %q, %v", data, got, err)
		}
	}
}

func TestDecode_Errors(t *testing.T) {
	packed := pack(t, "some text")
	for end := 2; end < len(packed); end++ {
		if _, err := decode(packed[:end]); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%d of %d bytes of gzip: %v", end, len(packed), err)
		}
	}
	if _, err := decode(pack(t, pack(t, packed))); err == nil || !strings.Contains(err.Error(), "3 layers") {
		t.Errorf("three layers: %v", err)
	}
	if _, err := textfile.Decode(iotest.ErrReader(os.ErrClosed)); !errors.Is(err, os.ErrClosed) {
		t.Errorf("a failing reader: %v", err)
	}
}

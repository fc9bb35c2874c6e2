package mapfile

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestMeter_ShowsOnlyALongJob(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var terminal strings.Builder
		meter := startMeter(&terminal, "reading")
		r := meter.Reader(strings.NewReader("abcd"), 4)
		for range 2 {
			if _, err := r.Read(make([]byte, 1)); err != nil {
				t.Fatal(err)
			}
			time.Sleep(time.Second)
		}
		meter.Stop()
		if want := "\rreading 50%\x1b[K\r\x1b[K"; terminal.String() != want {
			t.Errorf("got %q, want %q", terminal.String(), want)
		}
	})
}

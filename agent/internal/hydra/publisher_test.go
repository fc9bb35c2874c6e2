package hydra_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/internal/testenv"
)

const (
	anyPort = "tcp://127.0.0.1:*"
	timeout = time.Minute // only a failing test waits this long
)

// publisher drives testdata/publish.py.
type publisher struct {
	t       *testing.T
	address string
	cmd     *exec.Cmd
	in      io.Writer
	out     *bufio.Scanner
}

func publish(t *testing.T, address string) *publisher {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*timeout)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, testenv.Python(t, "zmq"), "testdata/publish.py", address)
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	must(t, err)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	p := &publisher{t: t, cmd: cmd, in: in, out: bufio.NewScanner(out)}
	t.Cleanup(p.kill)
	p.address = p.answer()
	return p
}

func (p *publisher) answer() string {
	p.t.Helper()
	if !p.out.Scan() {
		p.t.Fatal("the publisher ended")
	}
	return p.out.Text()
}

func (p *publisher) do(words ...any) {
	p.t.Helper()
	fmt.Fprintln(p.in, words...)
	p.answer()
}

func (p *publisher) kill() {
	_ = p.cmd.Process.Kill() // it may be dead already
	_ = p.cmd.Wait()
}

package target

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"
)

const maxLogBytes = 1 << 20

// script is a shell script that prints one line and runs until its input closes.
type script struct {
	stdin io.WriteCloser
	done  chan struct{}
	err   error // once done

	mu  sync.Mutex
	log []byte
}

func startScript(ctx context.Context, cmd *exec.Cmd) (s *script, line string, err error) {
	s = &script{done: make(chan struct{})}
	cmd.Stderr = s
	cmd.WaitDelay = time.Second
	s.stdin, err = cmd.StdinPipe()
	if err != nil {
		return nil, "", err
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return nil, "", err
	}
	if err := cmd.Start(); err != nil {
		return nil, "", err
	}
	stop := context.AfterFunc(ctx, func() { _ = cmd.Process.Kill() })
	line, err = bufio.NewReader(stdout).ReadString('\n')
	stop()
	go func() {
		s.err = cmd.Wait()
		close(s.done)
	}()
	if err != nil {
		return nil, "", fmt.Errorf("%w: %s", errors.Join(ctx.Err(), s.finish()), strings.TrimSpace(s.Log()))
	}
	return s, strings.TrimSuffix(line, "\n"), nil
}

func (s *script) finish() error {
	_ = s.stdin.Close()
	<-s.done
	return s.err
}

// Write keeps the end of the standard error.
func (s *script) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.log = append(s.log, p...)
	s.log = s.log[max(0, len(s.log)-maxLogBytes):]
	return len(p), nil
}

// Log returns what has been printed so far.
func (s *script) Log() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return string(s.log)
}

// supervise runs a command, and sends it each signal that is named on standard input.
const supervise = `trap '' INT HUP
exec 3<&0
"$@" >&2 3<&- &
pid=$!
echo $pid
{ while read -r signal; do kill -s "$signal" $pid; done; kill -s KILL $pid; } <&3 >/dev/null 2>&1 &
wait $pid 2>/dev/null
status=$?
kill -s KILL $! 2>/dev/null
exit $status`

// Process is a program that runs on a target.
type Process struct {
	*script
	PID    string // on the target
	target *Target
}

// Start runs a command, such as that of [Target.Cairn].
func (t *Target) Start(ctx context.Context, command ...string) (*Process, error) {
	s, pid, err := startScript(ctx, t.command(context.Background(), supervise, command...))
	if err != nil {
		return nil, err
	}
	return &Process{s, pid, t}, nil
}

// Done is closed when the process has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Kill sends SIGKILL, if the process still runs, and waits for its end.
func (p *Process) Kill() { _ = p.finish() }

// Terminate sends SIGTERM, and returns nil if the process then exits with status 0.
func (p *Process) Terminate(ctx context.Context) error {
	select {
	case <-p.done:
		return errors.Join(os.ErrProcessDone, p.err)
	default:
	}
	if _, err := io.WriteString(p.stdin, "TERM\n"); err != nil {
		return err
	}
	select {
	case <-p.done:
		return p.err
	case <-ctx.Done():
		return fmt.Errorf("it did not exit: %w", ctx.Err())
	}
}

// PeakMemory returns the most bytes that have been resident, by the kernel's account.
func (p *Process) PeakMemory(ctx context.Context) (int64, error) {
	line, err := p.target.Shell(ctx, nil, `grep VmHWM "/proc/$1/status"`, p.PID)
	if err != nil {
		return 0, err
	}
	var kibibytes int64
	_, err = fmt.Sscanf(line, "VmHWM: %d kB", &kibibytes)
	return kibibytes << 10, err
}

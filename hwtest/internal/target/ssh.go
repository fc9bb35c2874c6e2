package target

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
)

// remote is one SSH connection, which all commands and tunnels share. So the
// user logs in once, and no port is open beyond either side's loopback.
type remote struct {
	url     string
	dir     string // of the control socket
	options []string
}

func newRemote(name, config string) (*remote, error) {
	location, err := url.Parse(name)
	if err != nil || location.Hostname() == "" || location.Path != "" {
		return nil, errors.New("want ssh://[user@]host[:port]")
	}
	dir, err := os.MkdirTemp("", "hwtest")
	if err != nil {
		return nil, err
	}
	r := &remote{url: name, dir: dir, options: []string{"-T", "-S", filepath.Join(dir, "ssh")}}
	if config != "" {
		r.options = append(r.options, "-F", config)
	}
	return r, nil
}

func (r *remote) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "ssh", r.options...)
	cmd.Args = append(cmd.Args, args...)
	return cmd
}

// master opens the connection, which lasts as long as the script.
func (r *remote) master(text string) *exec.Cmd {
	return r.command(context.Background(), "-M", "-o", "ControlPersist=no", "-o", "ConnectTimeout=20",
		"-o", "ServerAliveInterval=10", "--", r.url, shellLine(text))
}

// shellLine quotes every word, since ssh hands the login shell one line.
func shellLine(text string, args ...string) string {
	line := "exec sh -c"
	for _, word := range append([]string{text, "sh"}, args...) {
		line += " '" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return line
}

func (r *remote) forward(ctx context.Context, direction, ends string) (string, error) {
	out, err := output(r.command(ctx, "-O", "forward", direction, ends, "--", r.url))
	if err != nil {
		return "", fmt.Errorf("opening an SSH tunnel: %w", err)
	}
	return strings.TrimSpace(out), nil
}

// Expose returns the address at which the target reaches a loopback address of the rig.
func (t *Target) Expose(ctx context.Context, address string) (string, error) {
	if t.ssh == nil {
		return address, nil
	}
	port, err := t.ssh.forward(ctx, "-R", "127.0.0.1:0:"+address)
	return "127.0.0.1:" + port, err
}

// Reach returns the address at which the rig reaches a loopback address of the target.
func (t *Target) Reach(ctx context.Context, address string) (string, error) {
	if t.ssh == nil {
		return address, nil
	}
	free, err := FreeAddress()
	if err != nil {
		return "", err
	}
	_, err = t.ssh.forward(ctx, "-L", free+":"+address)
	return free, err
}

// FreeAddress returns a loopback address of the rig on which nothing listens.
func FreeAddress() (string, error) {
	syscall.ForkLock.RLock() // a child forked now would keep the port open until its exec
	defer syscall.ForkLock.RUnlock()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

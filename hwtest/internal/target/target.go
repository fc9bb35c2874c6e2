// Package target runs the cairn binary on this machine, under an emulator or on
// a board. All that it asks of a board is SSH and a POSIX shell.
//
// Whatever it starts ends when its standard input closes, so that a rig that is
// killed or loses its link leaves nothing behind.
package target

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
)

// Options say where things are on the rig.
type Options struct {
	Binaries  string // the directory of cairn-linux-<architecture>
	SSHConfig string // in place of ~/.ssh/config
}

// Target is a machine with a scratch directory that holds the binary.
type Target struct {
	Model    string
	Arch     string // amd64, arm64 or armv7
	Emulated bool
	Dir      string

	cairn  []string // the command
	ssh    *remote  // nil for this machine
	keeper *script  // owns Dir
}

const keepScratch = `trap '' INT HUP PIPE
dir=$(mktemp -d "${TMPDIR:-/var/tmp}/cairn-hwtest.XXXXXX") || exit
echo "$dir"
cat >/dev/null
rm -rf "$dir"`

// Boards name themselves in the device tree, and other machines in cpuinfo.
const describe = `uname -m
{ tr -d '\0' </proc/device-tree/model; } 2>/dev/null ||
	echo "$(sed -n 's/^model name[^:]*: //p' /proc/cpuinfo | head -n 1), $(grep -c ^processor /proc/cpuinfo) cores"`

var (
	emulators     = map[string]string{"qemu-arm64": "qemu-aarch64", "qemu-armv7": "qemu-arm"}
	architectures = map[string]string{"x86_64": "amd64", "aarch64": "arm64", "armv7l": "armv7", "armv8l": "armv7"}
)

// Open prepares native, qemu-arm64, qemu-armv7 or ssh://[user@]host[:port].
func Open(ctx context.Context, name string, o Options) (_ *Target, err error) {
	t := &Target{}
	defer func() {
		if err != nil {
			err = errors.Join(fmt.Errorf("target %s: %w", name, err), t.Close())
		}
	}()
	keeper := exec.Command("sh", "-c", keepScratch)
	switch {
	case strings.HasPrefix(name, "ssh://"):
		t.ssh, err = newRemote(name, o.SSHConfig)
		if err != nil {
			return nil, err
		}
		keeper = t.ssh.master(keepScratch)
	case emulators[name] != "":
		emulator, err := exec.LookPath(emulators[name])
		if err != nil {
			return nil, fmt.Errorf("%w; Debian has it in qemu-user", err)
		}
		t.Emulated = true
		t.cairn = []string{emulator}
	case name != "native":
		return nil, errors.New("want native, qemu-arm64, qemu-armv7 or ssh://user@host")
	}
	t.keeper, t.Dir, err = startScript(ctx, keeper)
	if err != nil {
		return nil, err
	}
	if err := t.identify(ctx, name); err != nil {
		return nil, err
	}
	return t, t.install(ctx, filepath.Join(o.Binaries, "cairn-linux-"+t.Arch))
}

func (t *Target) identify(ctx context.Context, name string) error {
	if t.Emulated {
		t.Arch = strings.TrimPrefix(name, "qemu-")
		t.Model = emulators[name] + ", an emulator"
		return nil
	}
	text, err := t.Shell(ctx, nil, describe)
	if err != nil {
		return err
	}
	machine, model, _ := strings.Cut(strings.TrimSpace(text), "\n")
	t.Arch = architectures[machine]
	t.Model = model
	if t.Arch == "" {
		return fmt.Errorf("there is no cairn for a %q machine", machine)
	}
	return nil
}

func (t *Target) install(ctx context.Context, binary string) error {
	file, err := os.Open(binary)
	if err != nil {
		return fmt.Errorf("%w; make cross builds it", err)
	}
	defer file.Close() //nolint:errcheck // only read
	installed := path.Join(t.Dir, "cairn")
	t.cairn = append(t.cairn, installed)
	_, err = t.Shell(ctx, file, `cat >"$1" && chmod +x "$1"`, installed)
	return err
}

// Close removes the scratch directory.
func (t *Target) Close() (err error) {
	if t.keeper != nil {
		err = t.keeper.finish()
	}
	if t.ssh != nil {
		err = errors.Join(err, os.RemoveAll(t.ssh.dir))
	}
	return err
}

// Cairn returns the command that runs the binary, with no CAIRN_ variable to sway it.
func (t *Target) Cairn(args ...string) []string {
	return append(append([]string{"env", "-i"}, t.cairn...), args...)
}

func (t *Target) command(ctx context.Context, text string, args ...string) *exec.Cmd {
	if t.ssh != nil {
		return t.ssh.command(ctx, "--", t.ssh.url, shellLine(text, args...))
	}
	return exec.CommandContext(ctx, "sh", append([]string{"-c", text, "sh"}, args...)...)
}

// Shell runs a script on the target, with args as $1 and so on, and returns its output.
func (t *Target) Shell(ctx context.Context, stdin io.Reader, text string, args ...string) (string, error) {
	cmd := t.command(ctx, text, args...)
	cmd.Stdin = stdin
	return output(cmd)
}

func output(cmd *exec.Cmd) (string, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%w: %s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	return string(out), nil
}

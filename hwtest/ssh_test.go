package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/hwtest/internal/target"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// board is an sshd on loopback, with keys of its own.
type board struct {
	url, config string
	scratch     string // its TMPDIR, whose name needs quoting
}

func startBoard(t *testing.T) board {
	t.Helper()
	sshd := testenv.Tool(t, "sshd")
	keygen := testenv.Tool(t, "ssh-keygen")
	dir := t.TempDir()
	address, err := target.FreeAddress()
	must(t, err)
	b := board{"ssh://" + address, filepath.Join(dir, "ssh_config"), filepath.Join(dir, "it's a $HOME; `x` *")}
	must(t, os.Mkdir(b.scratch, 0o700))
	if os.Getuid() == 0 {
		must(t, os.MkdirAll("/run/sshd", 0o755)) // as root, sshd insists on it
	}
	key := filepath.Join(dir, "key")
	must(t, exec.Command(keygen, "-q", "-t", "ed25519", "-N", "", "-f", key).Run())
	public, err := os.ReadFile(key + ".pub")
	must(t, err)
	for name, text := range map[string]string{
		"known_hosts": "board " + string(public),
		"ssh_config": fmt.Sprintf("IdentityFile %s\nIdentitiesOnly yes\nIdentityAgent none\nBatchMode yes\n"+
			"HostKeyAlias board\nUserKnownHostsFile %s/known_hosts\n", key, dir),
		"sshd_config": fmt.Sprintf("ListenAddress %s\nHostKey %s\nAuthorizedKeysFile %[2]s.pub\n"+
			"StrictModes no\nPidFile none\n"+
			"PasswordAuthentication no\nKbdInteractiveAuthentication no\nLogLevel ERROR\n"+
			"SetEnv HOME=%[3]s \"TMPDIR=%[4]s\"\n", address, key, dir, b.scratch), // a home without start-up files
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	server := exec.CommandContext(t.Context(), sshd,
		"-D", "-E", filepath.Join(dir, "log"), "-f", filepath.Join(dir, "sshd_config"))
	must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	testenv.Eventually(t, "sshd listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return b
}

func (b board) isClean() bool {
	left, err := os.ReadDir(b.scratch)
	return err == nil && len(left) == 0
}

func TestSSH_RunsTheSuiteAndCleansUp(t *testing.T) {
	t.Parallel()
	b := startBoard(t)
	o := testOptions(t, binaries(t, testenv.Cairn(t)), b.url)
	o.SSHConfig, o.Jobs = b.config, 2
	o.Run = []string{"kill", "credentials"} // signals, files, and a tunnel each way
	if err := run(t.Context(), o, t.Output()); err != nil {
		t.Fatal(err)
	}
	if !b.isClean() {
		t.Error("the scratch directory is still there")
	}
}

func TestSSH_QuotesArguments(t *testing.T) {
	t.Parallel()
	b := startBoard(t)
	options := target.Options{Binaries: script(t, `printf '%s|' "$@"`), SSHConfig: b.config}
	remote, err := target.Open(t.Context(), b.url, options)
	must(t, err)
	args := []string{"", "two words", "it's", `"$HOME"`, "`id`", "$(id)", "a;b", "*", "line\nbreak", `\`, "-n"}
	got, err := remote.Shell(t.Context(), nil, `"$@"`, remote.Cairn(args...)...)
	must(t, err)
	if want := strings.Join(args, "|") + "|"; got != want || !strings.HasPrefix(remote.Dir, b.scratch) {
		t.Errorf("got %q in %s, want %q", got, remote.Dir, want)
	}
	must(t, remote.Close())
}

func TestSSH_LeavesNothingWhenTheConnectionEnds(t *testing.T) {
	t.Parallel()
	b := startBoard(t)
	options := target.Options{Binaries: script(t, "exec sleep 100"), SSHConfig: b.config}
	remote, err := target.Open(t.Context(), b.url, options)
	must(t, err)
	process, err := remote.Start(t.Context(), remote.Cairn()...)
	must(t, err)
	running := func() bool {
		command, _ := os.ReadFile("/proc/" + process.PID + "/cmdline")
		return strings.HasPrefix(string(command), "sleep")
	}
	testenv.Eventually(t, "the process runs", running)

	// The parent of a session's shell is the sshd that serves this connection alone.
	_, _ = remote.Shell(t.Context(), nil, `kill "$PPID"`)
	testenv.Eventually(t, "the board is clean", func() bool { return !running() && b.isClean() })
	process.Kill()
	if remote.Close() == nil {
		t.Error("the lost connection went unreported")
	}
}

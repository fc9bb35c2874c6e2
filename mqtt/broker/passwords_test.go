package broker_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

func TestSetPassword_Replaces(t *testing.T) {
	path := passwordFile(t, "r2", "r22")
	must(t, broker.SetPassword(path, "r2", "changed"))
	text, err := os.ReadFile(path)
	must(t, err)
	if info, _ := os.Stat(path); strings.Count(string(text), "\n") != 2 || info.Mode()&0o007 != 0 {
		t.Errorf("mode %v and text:\n%s", info.Mode(), text)
	}
	edited := "\uFEFF# saved on Windows\r\n\r\n" + strings.ReplaceAll(string(text), "\n", "\r\n")
	must(t, os.WriteFile(path, []byte(edited), 0o600))

	b, _ := start(t, broker.Options{PasswordFile: path})
	changed := as("r2")
	if code := dial(t, b).login(changed); code != notAuthorized {
		t.Errorf("the old password got code %d", code)
	}
	changed.Password = []byte("changed")
	dial(t, b).join(changed)
	dial(t, b).join(as("r22"))
}

func TestSetPassword_ErrInvalid(t *testing.T) {
	path := filepath.Join(t.TempDir(), "passwd")
	for _, user := range []string{"", "all", "+", "#", "a/b", "a:b", "a\nb", strings.Repeat("x", 65)} {
		if broker.SetPassword(path, user, "secret") == nil {
			t.Errorf("user %q was accepted", user)
		}
	}
	if broker.SetPassword(path, "r2", "") == nil {
		t.Error("an empty password was accepted")
	}
	const other = "id = \"r1\"\n"
	must(t, os.WriteFile(path, []byte(other), 0o600))
	err := broker.SetPassword(path, "r2", "secret")
	if text, _ := os.ReadFile(path); err == nil || string(text) != other {
		t.Errorf("another kind of file became %q, with error %v", text, err)
	}
}

func TestStart_ErrPasswordFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "passwd")
	for want, text := range map[string]string{
		"names no user":  "# nobody\n",
		"line 2: want":   "\nr2:secret\n",
		"line 1: want":   "secret\n",
		"damaged":        "r2:$7$101$secret$secret\n",
		"9999999 iterat": "r2:$7$9999999$AAAA$" + strings.Repeat("A", 86) + "==\n",
		"over the limit": strings.Repeat("\n", 1<<20+1),
	} {
		must(t, os.WriteFile(path, []byte(text), 0o600))
		_, err := broker.Start(broker.Options{Listen: "127.0.0.1:0", PasswordFile: path})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPasswordFile_ServesMosquittoToo(t *testing.T) {
	path := passwordFile(t, "ours")
	must(t, exec.Command(testenv.Tool(t, "mosquitto_passwd"), "-b", path, "theirs", "secret-theirs").Run())
	b, _ := start(t, broker.Options{PasswordFile: path})
	mosquitto := testenv.FreeAddress(t)
	testenv.Mosquitto(t, mosquitto, "password_file "+path)
	for _, user := range []string{"ours", "theirs"} {
		dial(t, b).join(as(user))
		conn, err := net.Dial("tcp", mosquitto)
		must(t, err)
		newPeer(t, conn).join(as(user))
	}
}

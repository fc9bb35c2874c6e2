package agent_test

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/cairn-robotics/cairn/agent"
)

func configFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "cairn.toml")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestCheckConfig_NamesTheLine(t *testing.T) {
	for line, want := range map[string]string{
		`max_place = 100`:                 `unknown key "max_place"`,
		`max_places = "many"`:             "max_places: found string, want int",
		`max_places = 3`:                  "max_places: 3 is under the least of 10",
		`memory = "lots"`:                 `"lots" is not none, or a size`,
		`memory = "8MiB"`:                 "the least that would do is",
		`deadline = "soon"`:               `"soon" is not a time`,
		`deadline = 5`:                    "5ns is outside 1ms to 1m",
		`team = "a/b"`:                    "team: ",
		`hydra = "localhost"`:             "hydra: ",
		`broker = "http://x"`:             "broker: ",
		`dlite_alpha = 1.5`:               "dlite_alpha: ",
		`listen = "0.0.0.0:1883"`:         "--listen-allow-anonymous",
		`password_file = "absent"`:        "password_file: open absent",
		`listen_password_file = "absent"`: "listen_password_file: open absent",
		`keep = ["1,nan"]`:                "keep: ",
		`id = r1`:                         "",
		"[[transform]]\nparent = \"a\"\nchild = \"b\"\ntranslation = [1]": "1 numbers",
	} {
		path := configFile(t, "# a comment\ndata = \"d\"\n"+line+"\n")
		err := agent.CheckConfig(path)
		if err == nil || !strings.HasPrefix(err.Error(), path+":3: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want line 3 and %q", line, err, want)
		}
	}
}

func TestLoadConfig_AsWindowsSavesIt(t *testing.T) {
	const text = "data = \"d\"\nmemory = \"1.5 GiB\"\nkeep = [\"Küche\"]\n"
	want, err := agent.LoadConfig(configFile(t, text))
	if err != nil || want.Memory != 3<<29 || want.Keep[0] != "Küche" {
		t.Fatalf("got %+v, %v", want, err)
	}
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	must(t, err)
	for _, saved := range []string{crlf, "\ufeff" + text, utf16} {
		if got, err := agent.LoadConfig(configFile(t, saved)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v", saved, got, err)
		}
	}
}

func TestExampleConfig_HasEveryKey(t *testing.T) {
	must(t, agent.CheckConfig(configFile(t, agent.ExampleConfig)))
	uncommented := regexp.MustCompile(`(?m)^#([a-z\[])`).ReplaceAllString(agent.ExampleConfig, "$1")
	_, err := agent.LoadConfig(configFile(t, uncommented))
	must(t, err)
	for _, field := range reflect.VisibleFields(reflect.TypeFor[agent.Config]()) {
		key, env := field.Tag.Get("toml"), field.Tag.Get("env")
		if env != "" && (env != "CAIRN_"+strings.ToUpper(key) || !strings.Contains(uncommented, "\n"+key+" = ")) {
			t.Errorf("the key %s is not in the example, or does not match its variable %s", key, env)
		}
	}
}

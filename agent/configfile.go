package agent

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/internal/textfile"
)

const maxConfigBytes = 1 << 20

// LoadConfig returns DefaultConfig with what a TOML file sets. An error names
// the faulty line. The result is not validated, since the caller may add to it.
func LoadConfig(path string) (Config, error) {
	config := DefaultConfig()
	text, err := textfile.Read(path, maxConfigBytes)
	if err != nil {
		return config, err
	}
	err = toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&config)
	var unknown *toml.StrictMissingError
	var malformed *toml.DecodeError
	switch {
	case errors.As(err, &unknown):
		var errs []error
		for _, e := range unknown.Errors {
			line, _ := e.Position()
			errs = append(errs, fmt.Errorf("%s:%d: unknown key %.60q", path, line, strings.Join(e.Key(), ".")))
		}
		return config, errors.Join(errs...)
	case errors.As(err, &malformed):
		line, _ := malformed.Position()
		return config, fmt.Errorf("%s:%d: %s", path, line, describeTOML(malformed))
	case err != nil:
		return config, fmt.Errorf("%s: %w", path, err)
	}
	return config, nil
}

var wrongType = regexp.MustCompile(`cannot decode TOML (\w+) into .* of type (\S+)`)

// describeTOML keeps the names of Go's fields out of an error.
func describeTOML(err *toml.DecodeError) string {
	text := wrongType.ReplaceAllString(strings.TrimPrefix(err.Error(), "toml: "), "found $1, want $2")
	if key := err.Key(); len(key) > 0 {
		return strings.Join(key, ".") + ": " + text
	}
	return text
}

// CheckConfig returns an error, with the faulty line, unless an agent can
// start from the file alone. It reads the credentials that the file names.
func CheckConfig(path string) error {
	config, err := LoadConfig(path)
	if err != nil {
		return err
	}
	if err := config.checkWithFiles(); err != nil {
		return fmt.Errorf("%s: %w", locate(path, err), err)
	}
	return nil
}

// checkWithFiles validates the config, and opens the files that it names.
func (c Config) checkWithFiles() error {
	if err := c.Validate(); err != nil {
		return err
	}
	if _, err := c.Options(c.ID, nil); err != nil {
		return err
	}
	return c.checkListenFiles()
}

// locate returns a config file's path, with the line that sets the key which an error blames, if it can be found.
func locate(path string, cause error) string {
	faulty, blamesKey := errors.AsType[*answer.SettingError](cause)
	text, err := textfile.Read(path, maxConfigBytes)
	if !blamesKey || err != nil {
		return path
	}
	setsKey := regexp.MustCompile(`(?m)^[ \t\["']*` + faulty.Key + `["' \t]*[=\]]`)
	match := setsKey.FindIndex(text)
	if match == nil {
		return path
	}
	line := 1 + bytes.Count(text[:match[0]], []byte("\n"))
	return fmt.Sprintf("%s:%d", path, line)
}

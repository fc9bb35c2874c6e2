package broker

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
)

const (
	maxPasswordFile = 1 << 20 // bytes: some 8,000 users
	maxPassword     = 1 << 10 // bytes; it must fit a CONNECT
	maxIterations   = 1_000_000
	iterations      = 10_000 // every login costs the robot this many
	saltBytes       = 12     // Mosquitto 2.0 accepts no other
)

type passwords map[string]hash

// hash is a password after PBKDF2 with SHA-512, Mosquitto's scheme 7.
type hash struct {
	iterations int
	salt, sum  []byte
}

func (h hash) derive(password string) ([]byte, error) {
	return pbkdf2.Key(sha512.New, password, h.salt, h.iterations, sha512.Size)
}

func (h hash) matches(password string) bool {
	sum, err := h.derive(password)
	return err == nil && subtle.ConstantTimeCompare(sum, h.sum) == 1
}

func (h hash) encode() string {
	text := base64.StdEncoding.EncodeToString
	return fmt.Sprintf("$7$%d$%s$%s", h.iterations, text(h.salt), text(h.sum))
}

// parseHash never quotes its input, which may be a password in the clear.
func parseHash(text string) (h hash, err error) {
	fields := strings.Split(text, "$")
	if len(fields) != 5 || fields[0] != "" || fields[1] != "7" {
		return h, errors.New("want user:$7$iterations$salt$hash, as Mosquitto 2 writes it")
	}
	var badCount, badSalt, badSum error
	h.iterations, badCount = strconv.Atoi(fields[2])
	h.salt, badSalt = base64.StdEncoding.DecodeString(fields[3])
	h.sum, badSum = base64.StdEncoding.DecodeString(fields[4])
	if errors.Join(badCount, badSalt, badSum) != nil || len(h.sum) != sha512.Size {
		return h, errors.New("the hash is damaged")
	}
	if h.iterations < 1 || h.iterations > maxIterations {
		return h, fmt.Errorf("the hash has %d iterations, and must have 1 to %d", h.iterations, maxIterations)
	}
	return h, nil
}

func readLines(path string) ([]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("password file: %w", err)
	}
	defer file.Close() //nolint:errcheck // only read
	text, err := io.ReadAll(io.LimitReader(file, maxPasswordFile+1))
	if err != nil {
		return nil, fmt.Errorf("password file: %w", err)
	}
	if len(text) > maxPasswordFile {
		return nil, fmt.Errorf("password file %s is over the limit of %d bytes", path, maxPasswordFile)
	}
	var lines []string
	for line := range strings.Lines(strings.TrimPrefix(string(text), "\uFEFF")) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return lines, nil
}

func parsePasswords(path string, lines []string) (passwords, error) {
	users := passwords{}
	for i, line := range lines {
		if line == "" || line[0] == '#' {
			continue
		}
		user, text, _ := strings.Cut(line, ":")
		h, err := parseHash(text)
		if err == nil {
			err = checkUser(user)
		}
		if err != nil {
			return nil, fmt.Errorf("password file %s, line %d: %w", path, i+1, err)
		}
		users[user] = h
	}
	return users, nil
}

func readPasswords(path string) (passwords, error) {
	lines, err := readLines(path)
	if err != nil {
		return nil, err
	}
	users, err := parsePasswords(path, lines)
	if err == nil && len(users) == 0 {
		err = fmt.Errorf("password file %s names no user", path)
	}
	return users, err
}

// SetPassword adds a user to a password file, or changes its password. The
// file serves Mosquitto too. A new one can be read by its owner and its group;
// an old one keeps its owner and mode. A running broker does not see the change.
func SetPassword(path, user, password string) error {
	if err := checkUser(user); err != nil {
		return err
	}
	if password == "" || len(password) > maxPassword {
		return fmt.Errorf("the password has %d bytes, and must have 1 to %d", len(password), maxPassword)
	}
	lines, err := readLines(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, err := parsePasswords(path, lines); err != nil { // a mistyped path must not damage another file
		return err
	}
	h := hash{iterations: iterations, salt: make([]byte, saltBytes)}
	_, _ = rand.Read(h.salt) // it cannot fail
	if h.sum, err = h.derive(password); err != nil {
		return err
	}
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(line, user+":") })
	lines = append(lines, user+":"+h.encode())
	return overwrite(path, strings.Join(lines, "\n")+"\n")
}

// overwrite writes in place, to keep the file's owner, and shortens the file
// only afterwards, so that a full disk does not empty it.
func overwrite(path, text string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o640)
	if err != nil {
		return err
	}
	err = replaceContents(file, text)
	return errors.Join(err, file.Close())
}

func replaceContents(file *os.File, text string) error {
	if _, err := file.WriteString(text); err != nil {
		return err
	}
	if err := file.Truncate(int64(len(text))); err != nil {
		return err
	}
	return file.Sync()
}

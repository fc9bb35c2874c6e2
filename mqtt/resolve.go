package mqtt

import (
	"context"
	"errors"
	"net"
	"os/exec"
	"strings"
)

// dialHost also reaches the hosts that only the C library can name, as by mDNS,
// which a binary without cgo cannot ask itself.
func dialHost(ctx context.Context, host, port string) (conn net.Conn, err error) {
	multicast := strings.HasSuffix(strings.TrimSuffix(host, "."), ".local") // DNS would only take long to fail
	if !multicast {
		conn, err = new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(host, port))
		if _, unnamed := errors.AsType[*net.DNSError](err); !unnamed {
			return conn, err
		}
	}
	// IPv4 first, since a link-local IPv6 address comes without its zone.
	for _, database := range [...]string{"ahostsv4", "hosts"} {
		lookup := exec.CommandContext(ctx, "getent", database, strings.TrimLeft(host, "-"))
		found, _ := lookup.Output() // It prints nothing if it fails.
		if fields := strings.Fields(string(found)); len(fields) > 0 && net.ParseIP(fields[0]) != nil {
			return new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(fields[0], port))
		}
	}
	if multicast {
		return new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(host, port))
	}
	return nil, err
}

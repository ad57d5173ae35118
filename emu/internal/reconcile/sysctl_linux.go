package reconcile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/containernetworking/plugins/pkg/utils/sysctl"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// writeSysctls acts on the calling thread's namespace. It does without the sysctl
// package, which reads each value back: a look-up takes longer the more namespaces there are.
func writeSysctls(settings []spec.Sysctl) error {
	for _, s := range settings {
		err := os.WriteFile("/proc/sys/"+s.Name, []byte(s.Value), 0o644)
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%w; emu needs a kernel with IPv6, so boot without ipv6.disable=1", err)
		} else if err != nil {
			return fmt.Errorf("%w; in a container, emu needs --privileged", err)
		}
	}
	return nil
}

func compareSysctls(n *namespace.Namespace, settings []spec.Sysctl) (differences []difference, err error) {
	err = n.Do(func() error {
		for _, s := range settings {
			value, err := sysctl.Sysctl(s.Name)
			if err != nil {
				return err
			}
			if value == s.Value {
				continue
			}
			differences = append(differences, difference{
				text: fmt.Sprintf("%s is %s, not %s", strings.ReplaceAll(s.Name, "/", "."), value, s.Value),
				mend: func(n *namespace.Namespace) error {
					return n.Do(func() error { return writeSysctls([]spec.Sysctl{s}) })
				},
			})
		}
		return nil
	})
	return differences, err
}

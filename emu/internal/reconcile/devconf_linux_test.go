package reconcile

import (
	"testing"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

func TestALinkDumpShowsEachInterfaceSysctl(t *testing.T) {
	l := newTestLab(t, hostAndRouter)
	for family, settings := range devconfPlaces {
		for setting := range settings {
			name := "net/" + family + "/conf/eth0/" + setting
			l.in(1, func(n *namespace.Namespace) error {
				for value, text := range map[int32]string{1: "1", 2: "2"} {
					must(t, n.Do(func() error { return writeSysctls([]spec.Sysctl{{Name: name, Value: text}}) }))
					got, err := readInterfaceSysctls(n)
					must(t, err)
					if got[name] != value {
						t.Errorf("%s reads as %d, not %d", name, got[name], value)
					}
				}
				return nil
			})
		}
	}
}

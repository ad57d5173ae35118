package topo

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"emu/topo/internal/kathara"
	"emu/topo/internal/source"
)

// AllowScripts lets the nodes of a Kathará or Netkit lab run its startup scripts, which
// [Load] holds back. It does nothing to any other topology.
func (t *Topology) AllowScripts() {
	for i := range t.Nodes {
		if n := &t.Nodes[i]; t.heldScripts[n.Name] != nil {
			n.Run = slices.Clone(t.heldScripts[n.Name])
			n.Ready = &Ready{Run: kathara.Finished, Advisory: true}
		}
	}
	t.heldScripts = nil
}

func (t *Topology) warnOfHeldScripts(p *Plan) {
	if len(t.heldScripts) > 0 {
		p.warnf("left out the startup scripts, so the machines have no addresses or routes; if you trust the lab, add --run-scripts")
	}
}

// readKathara reads and checks the folder of a Kathará or Netkit lab.
func readKathara(folder string) (*Topology, error) {
	lab, err := kathara.Read(folder)
	if err != nil {
		return nil, err
	}
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return nil, fmt.Errorf("finding the lab's files: %w", err)
	}
	t := newTopology(cmp.Or(safeName(lab.Name), absolute) + folderExtension)
	t.CostUnit = 0
	t.Routing.Expect = ExpectNone
	t.nodeAt = map[nodePart]source.Position{}
	t.heldScripts = map[string][]string{}
	for _, m := range lab.Machines {
		t.addMachine(lab, m, absolute)
	}
	if err := t.addDomains(lab); err != nil {
		return nil, err
	}
	t.warnings = lab.Warnings()
	_, err = t.check()
	return t, err
}

func (t *Topology) addMachine(lab *kathara.Lab, m *kathara.Machine, folder string) {
	n := Node{
		Name: m.Name, Host: len(m.Interfaces) < 2, Manual: true, Throwaway: true,
		PreferredImage: m.Image, Env: merged(nil, m.Env), Sysctls: m.Sysctls,
	}
	for _, target := range slices.Sorted(maps.Keys(m.Files)) {
		if checkNodePath(target) != nil {
			lab.Note("ignored files for places that a node cannot have of its own", m.Files[target])
			continue
		}
		n.Files = merged(n.Files, map[string]string{target: filepath.Join(folder, filepath.FromSlash(m.Files[target]))})
	}
	if m.At.File != nil {
		t.nodeAt[nodePart{m.Name, ""}] = m.At
	}
	for option, key := range map[string]string{"image": "prefer-image", "env": "env", "sysctl": "sysctl"} {
		if at, given := m.OptionAt[option]; given {
			t.nodeAt[nodePart{m.Name, key}] = at
		}
	}
	if commands := m.Startup(); commands != nil {
		t.heldScripts[m.Name] = commands
	}
	t.Nodes = append(t.Nodes, n)
}

// domainMember is an interface in a collision domain.
type domainMember struct {
	machine string
	kathara.Interface
}

// addDomains makes a link of each collision domain that joins two machines, and a hub of any other.
func (t *Topology) addDomains(lab *kathara.Lab) error {
	var domains []string
	members := map[string][]domainMember{}
	names := namer{}
	for _, m := range lab.Machines {
		names.take(m.Name)
		for _, iface := range m.Interfaces {
			if members[iface.Domain] == nil {
				domains = append(domains, iface.Domain)
			}
			members[iface.Domain] = append(members[iface.Domain], domainMember{m.Name, iface})
		}
	}
	for _, domain := range domains {
		joined := members[domain]
		if len(joined) == 2 && joined[0].machine != joined[1].machine {
			if err := t.addDomainLink("", joined...); err != nil {
				return err
			}
			continue
		}
		hub := names.take(cmp.Or(safeName(domain), "lan"))
		t.Nodes = append(t.Nodes, Node{Name: hub, Switch: true, Hub: true})
		t.nodeAt[nodePart{hub, ""}] = joined[0].At
		for _, member := range joined {
			if err := t.addDomainLink(hub, member); err != nil {
				return err
			}
		}
	}
	return nil
}

// addDomainLink joins two members, or one and a hub.
func (t *Topology) addDomainLink(hub string, members ...domainMember) error {
	link := Link{Ends: [2]string{1: hub}, origin: &linkOrigin{link: members[0].At}}
	for side, member := range members {
		link.Ends[side] = member.machine
		link.Interfaces[side] = interfaceName(member.Number)
		link.origin.add(macKeys[side], member.At)
		if member.MAC == "" {
			continue
		}
		if err := link.MACs[side].UnmarshalText([]byte(member.MAC)); err != nil {
			return member.At.Wrap(err)
		}
	}
	t.Links = append(t.Links, link)
	return nil
}

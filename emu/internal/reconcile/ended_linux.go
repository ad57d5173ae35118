package reconcile

// EndedScripts lists the nodes whose scripts have run and are over.
func (m *Machine) EndedScripts() (nodes []int, err error) {
	for node := range m.lab.Nodes {
		if m.lab.Nodes[node].Program == nil {
			continue
		}
		ended, err := m.programs(node).HasEnded()
		if err != nil {
			return nil, err
		}
		if ended {
			nodes = append(nodes, node)
		}
	}
	return nodes, nil
}

// LeaveScriptEnded records a node's script as over, and ends whatever has taken its place.
func (m *Machine) LeaveScriptEnded(node int) error {
	return m.programs(node).LeaveEnded(m.lab.Nodes[node].Program.Script)
}

package agent

import "context"

func (a *Agent) followHydra(context.Context) {}

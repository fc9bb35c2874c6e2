package answer

import "github.com/cairn-robotics/cairn/mqtt"

// ParseTerminals reads terminals as a person types them.
func ParseTerminals(texts []string) ([]mqtt.Terminal, error) {
	terminals := make([]mqtt.Terminal, len(texts))
	for i, text := range texts {
		var err error
		if terminals[i], err = mqtt.ParseTerminal(text); err != nil {
			return nil, err
		}
	}
	return terminals, nil
}

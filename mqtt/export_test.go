package mqtt

func TryPop[T any](q *Queue[T]) (T, bool) { return q.tryPop() }

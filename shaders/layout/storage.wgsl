// A fused shader whose vectors stay in storage has nothing to move.

fn restore() {}

fn save() {}

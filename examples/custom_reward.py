"""Shape a reward of your own from each step's costs by kind."""

import gymnasium


class LatenessFirst(gymnasium.Wrapper):
    """Count a dollar of lateness as `weight` dollars of operations, and give rewards in thousands."""

    def __init__(self, env, weight):
        super().__init__(env)
        self.weight = weight

    def step(self, action):
        observation, _, terminated, truncated, info = self.env.step(action)
        reward = -(info["operation_cost"] + self.weight * info["lateness_cost"]) / 1000
        return observation, reward, terminated, truncated, info


def main(weight=5):
    env = LatenessFirst(gymnasium.make("reman_gym:RemanGym/Plant-v0", step_costs=True), weight)
    env.reset(seed=0)
    total, over = 0.0, False
    while not over:
        _, reward, over, _, info = env.step(0)
        total += reward
    print(f"the shaped return is {total:,.1f}, and the true cost is ${info['metrics']['total_cost']:,.0f}")
    return total, info["metrics"]["total_cost"]


if __name__ == "__main__":
    main()

"""Record an offline dataset with Minari, and load it again. It needs `pip install "minari[create,hdf5]"`.

Minari keeps datasets in ~/.minari, or in the folder that MINARI_DATASETS_PATH names.
"""

import gymnasium
import minari
import numpy as np

import reman_gym

NAME = "reman-gym/noisy-mst-v0"


def main(episodes=20, days=1):
    env = gymnasium.make("RemanGym/JobShopSmall-v0", observation="queue", days=days)
    recorder = minari.DataCollector(reman_gym.UniformInfo(env), record_infos=True)  # the infos hold the masks
    generator = np.random.default_rng(0)
    for seed in range(episodes):
        _, info = recorder.reset(seed=seed)
        over = False
        while not over:
            action = generator.integers(info["action_mask"].sum()) if generator.random() < 0.2 else 0
            _, _, over, _, info = recorder.step(action)
    recorder.create_dataset(NAME, algorithm_name="fixed-mst", description="One action in five is random.")
    recorder.close()

    dataset = minari.load_dataset(NAME)
    cost = np.mean([-episode.rewards.sum() for episode in dataset])
    print(f"{NAME}: {dataset.total_episodes} episodes, {dataset.total_steps:,} steps, mean cost ${cost:,.0f}")
    return dataset


if __name__ == "__main__":
    main()

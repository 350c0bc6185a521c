"""A saloon with struts in front and a five-link rear, rolling with its tyres on the ground."""

import numpy as np

from mbkin import suspension

front = suspension.axle("macpherson", suspension.sample("macpherson"))
rear = suspension.axle("five_link", suspension.sample("five_link"))
car = suspension.vehicle(front, rear, wheelbase=2640)

table = car.sweep(roll=np.linspace(0, 4, 5))
shown = ["roll", "camber_fr", "camber_rr", "roll_steer_rr", "roll_center_height_front", "roll_center_height_rear"]
print(table[shown].round(3).to_string(index=False))
